import json
import subprocess
import sys
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer

from benchmarks.servers import Server, free_port


def test_the_controller_steers_audits_and_survives_a_restart(pytestconfig):
    commands = []

    class Ran(BaseHTTPRequestHandler):
        def do_POST(self):
            commands.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(200)
            self.end_headers()

    def wait_for(*names):
        waiting = set(names)
        for line in controller.stdout:
            waiting.discard(json.loads(line)["event"])
            if not waiting:
                return
        raise AssertionError(f"the controller ended without {waiting}")

    ran, port = HTTPServer(("127.0.0.1", 0), Ran), free_port()
    threading.Thread(target=ran.serve_forever, daemon=True).start()
    options = ["--url", f"http://127.0.0.1:{port}", "--period-s", "0.05", "--cycles", "4000"]
    options += ["--handoff-url", f"http://127.0.0.1:{ran.server_port}/api/echo"]
    script = pytestconfig.rootpath / "examples/controller.py"
    with subprocess.Popen([sys.executable, script, *options], stdout=subprocess.PIPE) as controller:
        try:
            with Server(port=port):
                wait_for("cycle", "handoff", "audit")
            wait_for("unreachable")
            with Server(port=port):
                wait_for("cycle", "handoff")
        finally:
            controller.terminate()
            ran.shutdown()
            ran.server_close()
    assert [command["seqNo"] for command in commands] == list(range(1, len(commands) + 1))
    first = commands[0]
    assert list(first) == [
        "command",
        "seqNo",
        "ue",
        "fromCell",
        "toCell",
        "timestamp",
        "reason",
        "ttl",
    ]
    assert first["command"] == "HandOff"
    assert first["fromCell"] != first["toCell"]
    assert time.strptime(first["timestamp"], "%a %b %d %H:%M:%S %Y")
