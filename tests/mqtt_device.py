"""Mosquitto on loopback, and devices that join it."""

import threading

import paho.mqtt.client as paho
from rig import free_port, program, until


def broker(rig, settings=""):
    """Returns its port."""
    port = free_port()
    file = rig.folder / f"mosquitto-{port}.conf"
    file.write_text(f"user root\nlistener {port} 127.0.0.1\nallow_anonymous true\nset_tcp_nodelay true\n{settings}")
    return rig.server(port, program("mosquitto"), "-c", file).port


class Repeater:
    """Publishes the same again and again."""

    def __init__(self, payloads, retain=False):
        self.messages = [(topic, payload, retain) for topic, payload in payloads.items()]

    def hear(self, topic, payload):
        """It takes no commands."""

    def news(self):
        return self.messages


class Joined:
    """Gives `device.hear` every message, and publishes its `news`, until the rig closes."""

    def __init__(self, rig, port, device, seconds=0.02, ca_file=None):
        self.client, self.ended = paho.Client(paho.CallbackAPIVersion.VERSION2), threading.Event()
        subscribed = threading.Event()
        if ca_file:
            self.client.tls_set(str(ca_file))
        self.client.on_message = lambda _, __, message: device.hear(message.topic, message.payload.decode())
        self.client.on_subscribe = lambda *_: subscribed.set()
        self.client.connect("127.0.0.1", port)
        self.client.subscribe("#")
        self.client.loop_start()
        until(subscribed.is_set)

        def publish():
            while not self.ended.wait(seconds):
                for topic, payload, retain in device.news():
                    self.client.publish(topic, payload, retain=retain)

        threading.Thread(target=publish, daemon=True).start()
        rig.servers.append(self)

    def shutdown(self):
        self.ended.set()

    def server_close(self):
        self.client.disconnect()
        self.client.loop_stop()
