// A Gazebo Classic model plugin: commands come in on stdin and readings go out on stdout, one a line.
//
//   in:   drive LEFT RIGHT                   wheel speeds in rad/s, held for the next period
//         teleport X Y YAW
//   out:  scan STAMP RANGE...
//         imu STAMP WX WY WZ AX AY AZ
//         state STAMP X Y YAW LEFT RIGHT     the true pose and the wheels' angles; then it waits for `drive`
//
// Stamps are nanoseconds. The end of stdin ends the simulator.

#include <cstdint>
#include <cstdlib>
#include <gazebo/gazebo.hh>
#include <gazebo/physics/physics.hh>
#include <gazebo/sensors/sensors.hh>
#include <iostream>
#include <string>
#include <vector>

namespace gazebo {

class PipePlugin : public ModelPlugin {
 public:
  void Load(physics::ModelPtr model, sdf::ElementPtr settings) override {
    model_ = model;
    left_ = model->GetJoint(settings->Get<std::string>("left_joint"));
    right_ = model->GetJoint(settings->Get<std::string>("right_joint"));
    period_ = settings->Get<int>("period");
    scan_period_ = settings->Get<int>("scan_period");
    std::cout.precision(9);
    connection_ = event::Events::ConnectWorldUpdateEnd([this] { OnStep(); });
  }

 private:
  static int64_t Nanoseconds(const common::Time &time) { return time.sec * 1000000000LL + time.nsec; }

  void OnStep() {
    const int64_t now = Nanoseconds(model_->GetWorld()->SimTime());
    if (now % period_ != 0 || !FindSensors()) return;
    if (now % scan_period_ == 0) WriteScan(now);
    WriteImu();
    const auto pose = model_->WorldPose();
    std::cout << "state " << now << ' ' << pose.Pos().X() << ' ' << pose.Pos().Y() << ' ' << pose.Rot().Yaw()
              << ' ' << left_->Position() << ' ' << right_->Position() << std::endl;
    ReadCommands();
  }

  // The sensors load after the model. They are kept inactive and updated from here, in step with the physics.
  bool FindSensors() {
    if (!lidar_ || !imu_) {
      if (!sensors::SensorManager::Instance()->SensorsInitialized()) return false;
      lidar_ = std::dynamic_pointer_cast<sensors::RaySensor>(sensors::get_sensor("lidar"));
      imu_ = std::dynamic_pointer_cast<sensors::ImuSensor>(sensors::get_sensor("imu"));
    }
    return lidar_ && imu_;
  }

  void WriteScan(int64_t now) {
    std::vector<double> ranges;
    lidar_->Update(true);
    lidar_->Ranges(ranges);
    std::cout << "scan " << now;
    for (double range : ranges) std::cout << ' ' << range;
    std::cout << '\n';
  }

  void WriteImu() {
    const auto previous = imu_->LastMeasurementTime();
    imu_->Update(true);
    if (imu_->LastMeasurementTime() == previous) return;
    std::cout << "imu " << Nanoseconds(imu_->LastMeasurementTime()) << ' ' << imu_->AngularVelocity() << ' '
              << imu_->LinearAcceleration() << '\n';
  }

  void ReadCommands() {
    std::string command;
    while (std::cin >> command && command == "teleport") {
      double x, y, yaw;
      std::cin >> x >> y >> yaw;
      Teleport({x, y, model_->WorldPose().Pos().Z(), 0, 0, yaw});
    }
    double left, right;
    if (!(std::cin >> left >> right)) std::_Exit(0);
    Drive(left_, left);
    Drive(right_, right);
  }

  // The velocity turns with the robot, so that it drives on as if nothing had happened.
  void Teleport(const ignition::math::Pose3d &pose) {
    const auto velocity = model_->RelativeLinearVel();
    model_->SetWorldPose(pose);
    model_->SetLinearVel(pose.Rot().RotateVector(velocity));
  }

  static void Drive(const physics::JointPtr &wheel, double speed) {
    wheel->SetParam("fmax", 0, 5.0);
    wheel->SetParam("vel", 0, speed);
  }

  physics::ModelPtr model_;
  physics::JointPtr left_, right_;
  sensors::RaySensorPtr lidar_;
  sensors::ImuSensorPtr imu_;
  event::ConnectionPtr connection_;
  int64_t period_ = 0, scan_period_ = 0;
};

GZ_REGISTER_MODEL_PLUGIN(PipePlugin)

}  // namespace gazebo
