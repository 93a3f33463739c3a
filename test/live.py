"""Real nodes, as processes of their own, on a DDS domain that no other test shares.

Ask for the `ros` fixture:

    def test_it_tracks(ros):
        poses = ros.listen("/ekf_node/pose", wire.POSE)
        node = ros.start("ekf", {"odom0": "odom"})
        ros.publish("/odom", wire.ODOMETRY, data)
        wait_until(lambda: poses, "a pose")

Nothing here sleeps for a result. It waits on a condition, so a loaded machine only makes it slower.
"""

import fcntl
import importlib
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import ExitStack
from pathlib import Path

from estimator_nodes.core.messages import encode, wire
from estimator_nodes.core.settings.parameter_files import value_text

PATIENCE = 240.0  # s; a first start compiles kernels
PATIENT_SERVICES = Path(__file__).resolve().with_name("patient_services.xml")


def wait_until(condition, what, patience=PATIENCE):
    """Give the condition's first true value."""
    deadline, pause = time.monotonic() + patience, 0.0005
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(pause)
        pause = min(2 * pause, 0.05)
    return value


def ros_class(type_name):
    package, kind, name = type_name.split("/")
    return getattr(importlib.import_module(f"{package}.{kind}"), name)


class Process:
    def __init__(self, command, environment, log_path):
        self._log_path = log_path
        with log_path.open("wb") as log:
            self.popen = subprocess.Popen(
                command, stdout=log, stderr=log, env=environment, cwd=log_path.parent, start_new_session=True
            )

    @property
    def log(self):
        return self._log_path.read_text()

    def wait_for_log(self, text):
        """Give the line that holds this text."""
        wait_until(lambda: self.popen.poll() is not None or text in self.log, f"'{text}' in the log")
        assert text in self.log, f"the process ended without saying '{text}'"
        return next(line for line in self.log.splitlines() if text in line)

    def wait(self):
        """Give the exit code."""
        return self.popen.wait(PATIENCE)

    def stop(self, number=signal.SIGINT):
        self.popen.send_signal(number)
        return self.wait()

    def wait_or_kill(self):
        try:
            self.popen.wait(20)
        except subprocess.TimeoutExpired:
            os.killpg(self.popen.pid, signal.SIGKILL)
            self.popen.wait()


class Ros(ExitStack):
    """The test's own node, and the processes that it has started."""

    def __init__(self, folder, show_logs=True):
        import rclpy
        from rclpy.executors import SingleThreadedExecutor

        super().__init__()
        self._folder, self._show_logs = folder, show_logs
        self._publishers, self._clients, self._processes = {}, {}, []
        domain = self._claim_domain()
        self.environment = os.environ | {"ROS_DOMAIN_ID": str(domain), "ROS_LOG_DIR": str(folder / "log")}
        self.environment["FASTRTPS_DEFAULT_PROFILES_FILE"] = str(PATIENT_SERVICES)
        context = rclpy.Context()
        context.init([], domain_id=domain, initialize_logging=False)
        self.callback(context.try_shutdown)
        self.node = rclpy.create_node(
            "test", context=context, start_parameter_services=False, enable_rosout=False
        )
        self.callback(self.node.destroy_node)
        self._spin(SingleThreadedExecutor(context=context))
        self.callback(self.stop_processes)

    def run(self, command, **environment):
        log_path = self._folder / f"process{len(self._processes)}.log"
        self._processes.append(Process(list(map(str, command)), self.environment | environment, log_path))
        return self._processes[-1]

    def start(self, program, parameters=None, arguments=(), wait=True, **environment):
        """Start PROGRAM_node, with any more ROS `arguments`, and wait until it is ready."""
        code = f"from estimator_nodes.nodes.executables import {program}; {program}()"
        command = [sys.executable, "-c", code, "--ros-args", *arguments]
        for name, value in (parameters or {}).items():
            command += ["-p", f"{name}:={value_text(str(value) if isinstance(value, Path) else value)}"]
        process = self.run(command, **environment)
        if wait:
            process.wait_for_log("Started.")
        return process

    def stop_processes(self):
        for process in self._processes:
            process.popen.send_signal(signal.SIGINT)  # a killed node would leave its shared memory behind
        for process in self._processes:
            process.wait_or_kill()
            if self._show_logs:
                print(process.log)  # pytest shows this if the test has failed

    def listen(self, topic, message_type, latched=False, reliable=True):
        """Give a list that grows with the topic's decoded messages."""
        messages = []
        self.node.create_subscription(
            ros_class(message_type),
            topic,
            lambda data: messages.append(wire.decode(data, message_type)),
            _qos(latched, reliable),
            raw=True,
        )
        return messages

    def advertise(self, topic, message_type, latched=False, reliable=True):
        if topic not in self._publishers:
            qos = _qos(latched or topic.endswith("/tf_static"), reliable)
            self._publishers[topic] = self.node.create_publisher(ros_class(message_type), topic, qos)
        return self._publishers[topic]

    def publish(self, topic, message_type, data):
        """Publish CDR bytes, once somebody listens."""
        publisher = self.advertise(topic, message_type)
        wait_until(publisher.get_subscription_count, f"a subscriber to {topic}")
        publisher.publish(data)

    def set_clock(self, stamp):
        self.publish("/clock", wire.CLOCK, encode.clock(stamp))

    def call(self, service, service_type, **fields):
        """Call a service with the request's fields, nested as dicts, and give the response."""
        from estimator_nodes.nodes.interfaces import filled

        if service not in self._clients:
            self._clients[service] = self.node.create_client(ros_class(service_type), service)
        client = self._clients[service]
        wait_until(client.service_is_ready, f"the service {service}")
        request, asked = filled(ros_class(service_type).Request(), fields), {}
        # DDS drops the answer to a client that the server has yet to discover. A question can be repeated.
        again_after = 5.0 if "/get_" in service or "/describe_" in service else PATIENCE

        def answer():
            if not asked or time.monotonic() > max(asked) + again_after:
                asked[time.monotonic()] = client.call_async(request)
            return next((future for future in asked.values() if future.done()), None)

        return wait_until(answer, f"an answer from {service}").result()

    def _spin(self, executor):
        stopping = threading.Event()

        def spin():
            while not stopping.is_set():
                executor.spin_once(timeout_sec=0.1)

        executor.add_node(self.node)
        thread = threading.Thread(target=spin, daemon=True)
        thread.start()
        for step in (executor.shutdown, thread.join, stopping.set):  # run last to first
            self.callback(step)

    def _claim_domain(self):
        """A lock on a file holds across xdist's workers, and goes when its process does."""
        for domain in range(40, 101):
            lock = self.enter_context(Path(tempfile.gettempdir(), f"ros_domain_{domain}.lock").open("a"))  # noqa: SIM115
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                continue
            return domain
        raise RuntimeError("every ROS domain is taken")


def _qos(latched, reliable):
    from estimator_nodes.core.messages.engine import Topic
    from estimator_nodes.nodes.interfaces import qos_of

    return qos_of(Topic("", (), reliable, latched, depth=1000))
