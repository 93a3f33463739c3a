// Gazebo's transport as lines of text, since its Python bindings are not to be had everywhere.
//
//   in:   subscribe TOPIC
//         publish TOPIC TYPE JSON
//         request SERVICE TYPE JSON     answered by the line `SERVICE true`, or `SERVICE false`
//   out:  TOPIC JSON
//
// It ends with its input.

#include <google/protobuf/util/json_util.h>
#include <gz/msgs/boolean.pb.h>

#include <gz/msgs/Factory.hh>
#include <gz/transport/Node.hh>
#include <iostream>
#include <map>
#include <mutex>
#include <stdexcept>
#include <string>

using google::protobuf::Message;

constexpr unsigned kPatience = 30000;  // ms

void Write(const std::string &name, const std::string &json) {
  static std::mutex output;
  const std::lock_guard lock(output);
  std::cout << name << ' ' << json << std::endl;
}

void Forward(const Message &message, const gz::transport::MessageInfo &info) {
  std::string json;
  if (google::protobuf::util::MessageToJsonString(message, &json).ok()) Write(info.Topic(), json);
}

std::unique_ptr<Message> ReadMessage() {
  std::string type, json;
  std::getline(std::cin >> type, json);
  auto message = gz::msgs::Factory::New(type);
  if (!message || !google::protobuf::util::JsonStringToMessage(json, message.get()).ok())
    throw std::invalid_argument(json + " is not a " + type);
  return message;
}

void Publish(gz::transport::Node &node, const std::string &topic, const Message &message) {
  static std::map<std::string, gz::transport::Node::Publisher> publishers;
  if (!publishers.count(topic)) publishers[topic] = node.Advertise(topic, std::string(message.GetTypeName()));
  publishers[topic].Publish(message);
}

void Request(gz::transport::Node &node, const std::string &service, const Message &message) {
  std::string reply;
  bool done = false;
  node.RequestRaw(service, message.SerializeAsString(), std::string(message.GetTypeName()), "gz.msgs.Boolean",
                  kPatience, reply, done);
  Write(service, done ? "true" : "false");
}

int main() {
  gz::transport::Node node;
  std::cin.tie(nullptr);
  for (std::string verb, name; std::cin >> verb >> name;) {
    if (verb == "subscribe") node.Subscribe(name, Forward);
    if (verb == "publish") Publish(node, name, *ReadMessage());
    if (verb == "request") Request(node, name, *ReadMessage());
  }
  std::_Exit(0);  // the transport's threads can hang in their destructors
}
