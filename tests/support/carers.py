"""The other end of an alert, on loopback: a webhook receiver, a real MQTT broker, and a nurses' station."""

import json
import socket
import subprocess
import threading
import time
import urllib.request
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


def wait_until(condition, timeout_s=60):
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.02)
    return result


def reserve_port():
    """A bound socket that never listens. Connections are refused, and only a server of ours can share it."""
    holder = socket.socket()
    holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    holder.bind(("127.0.0.1", 0))
    return holder


class Receiver:
    """`answer(body)` gives the status, and may block. `delivered` holds the bodies that got a 2xx."""

    def __init__(self):
        self.requests, self.delivered = [], []
        self.answer = lambda body: 200
        self.headers = {"Location": "/elsewhere"}
        self._holder = reserve_port()
        self.port = self._holder.getsockname()[1]
        self.url = f"http://127.0.0.1:{self.port}/hook"
        self._server = None

    def up(self):
        receiver = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                text = self.rfile.read(length := int(self.headers["Content-Length"]))
                if len(text) < length:
                    return
                body = json.loads(text)
                receiver.requests.append((self.path, self.headers, body))
                status = receiver.answer(body)
                if 200 <= status < 300:
                    receiver.delivered.append(body)
                self.send_response(status)
                for header in receiver.headers.items():
                    self.send_header(*header)
                self.end_headers()

            def log_message(self, *_):
                pass

        if self._server is None:
            self._server = ThreadingHTTPServer(("127.0.0.1", self.port), Handler)
            self._server.handle_error = lambda *_: None
            threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def down(self):
        if self._server:
            self._server.shutdown()
            self._server.server_close()
        self._server = None

    def types(self):
        return [body["type"] for body in self.delivered]

    def wait_for(self, kind):
        return wait_until(lambda: next((body for body in self.delivered if body["type"] == kind), None))

    def __enter__(self):
        return self.up()

    def __exit__(self, *_):
        self.down()
        self._holder.close()


class Broker:
    """mosquitto. It keeps its port across restarts."""

    def __init__(self, program, folder, *settings):
        self._holder = reserve_port()
        self.port = self._holder.getsockname()[1]
        self.url = f"mqtt://127.0.0.1:{self.port}"
        configuration = folder / "mosquitto.conf"
        # Started by root, it would otherwise become a user who cannot read the folder.
        lines = ["user root", f"listener {self.port} 127.0.0.1", *(settings or ["allow_anonymous true"])]
        configuration.write_text("\n".join(lines) + "\n")
        self._command = [program, "-c", configuration]

    def up(self):
        self._process = subprocess.Popen(self._command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        wait_until(self._answers)
        return self

    def down(self, *, kill=False):
        self._process.kill() if kill else self._process.terminate()
        self._process.wait()

    def _answers(self):
        assert self._process.poll() is None, f"{self._command[0]} did not start"
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def __enter__(self):
        return self.up()

    def __exit__(self, *_):
        self.down(kill=True)
        self._holder.close()


class NtfyServer(Broker):
    """A real ntfy server, and the phone that reads it."""

    def __init__(self, program, folder, *flags):
        self._holder = reserve_port()
        self.port = self._holder.getsockname()[1]
        self.url = f"http://127.0.0.1:{self.port}"
        (folder / "ntfy.yml").write_text("{}")
        self._command = [program, "serve", "--config", folder / "ntfy.yml", "--base-url", self.url, *flags]
        self._command += [
            "--listen-http",
            f"127.0.0.1:{self.port}",
            "--visitor-request-limit-burst",
            "100000",
        ]
        self._command += [
            "--cache-file",
            folder / "ntfy.db",
            "--cache-startup-queries",
            "pragma journal_mode=WAL;",
        ]
        self._open = urllib.request.build_opener(urllib.request.ProxyHandler({})).open

    def output(self, topic, login=""):
        return f"ntfy://{login}127.0.0.1:{self.port}/{topic}"

    def messages(self, topic, query=""):
        with self._open(f"{self.url}/{topic}/json?poll=1{query}") as answer:
            return [json.loads(line) for line in answer]

    def wait_for(self, topic, words):
        return wait_until(lambda: next((m for m in self.messages(topic) if words in m["title"]), None))

    def press(self, notification, body=None):
        """As the app does: a plain POST, with no login."""
        (action,) = notification["actions"]
        self._open(action["url"], (body or action["body"]).encode()).close()


class Station:
    """Subscribes to `topics`, again after each reconnection. `heard` holds (topic, payload, time)."""

    def __init__(self, broker, *topics, session=None, login=None):
        from paho.mqtt import client as paho

        self.heard = []
        self.client = paho.Client(paho.CallbackAPIVersion.VERSION2, session, clean_session=session is None)
        subscribed = threading.Event()
        if login:
            self.client.username_pw_set(*login)
        self.client.on_connect = lambda client, *_: client.subscribe([(t, 1) for t in topics or ["#"]])
        self.client.on_subscribe = lambda *_: subscribed.set()
        self.client.on_message = lambda _c, _d, m: self.heard.append(
            (m.topic, m.payload.decode(errors="replace"), time.time())
        )
        self.client.reconnect_delay_set(1, 2)
        self.client.connect("127.0.0.1", broker.port)
        self.client.loop_start()
        assert subscribed.wait(60)

    def on(self, suffix):
        return [payload for topic, payload, _ in list(self.heard) if topic.endswith(suffix)]

    def alerts(self):
        return [json.loads(payload) for payload in self.on("/alert")]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.client.disconnect()
        self.client.loop_stop()
