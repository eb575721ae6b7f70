"""A Mosquitto broker on 127.0.0.1, and a client that talks to a feed through it."""

import getpass
import json
import os
import queue
import shutil
import socket
import subprocess
import time
from pathlib import Path

import paho.mqtt.client as paho

MOSQUITTO = shutil.which("mosquitto", path=f"{os.environ.get('PATH')}{os.pathsep}/usr/sbin")


class Broker:
    """It keeps its sessions in `folder`, so they outlast a restart."""

    def __init__(self, folder, *settings):
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]
        self.config = Path(folder, "mosquitto.conf")
        lines = [
            f"user {getpass.getuser()}",
            f"listener {self.port} 127.0.0.1",
            "persistence true",
            f"persistence_location {folder}/",
            "max_queued_messages 0",  # By default it drops what comes after the 1,000th.
            "set_tcp_nodelay true",
            *(settings or ["allow_anonymous true"]),
        ]
        self.config.write_text("\n".join(lines) + "\n")

    def __enter__(self):
        self.process = subprocess.Popen([MOSQUITTO, "-c", self.config], stderr=subprocess.DEVNULL)
        while self.process.poll() is None:
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", self.port)) == 0:
                    return self
            time.sleep(0.02)
        raise RuntimeError("Mosquitto did not start.")

    def __exit__(self, *_):
        self.process.terminate()
        self.process.wait()


class Meters:
    """Publishes to PREFIX/in, and collects the answers from PREFIX/out."""

    def __init__(self, port, prefix="streamgain", prepare=lambda client: None, client="meters"):
        self.prefix, self.answers, subscribed = prefix, queue.Queue(), queue.Queue()
        self.client = paho.Client(paho.CallbackAPIVersion.VERSION2, client, clean_session=False)
        self.client.on_message = lambda *args: self.answers.put(json.loads(args[2].payload))
        self.client.on_subscribe = lambda *_: subscribed.put(True)
        prepare(self.client)
        self.client.connect("127.0.0.1", port)
        self.client.subscribe(f"{prefix}/out", qos=1)
        self.client.loop_start()
        subscribed.get(timeout=30)

    def send(self, message, **options):
        self.client.publish(f"{self.prefix}/in", json.dumps(message), qos=1, **options)

    def receive(self):
        return self.answers.get(timeout=120)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.client.disconnect()
        self.client.loop_stop()
