"""Drives Debian's headless Chromium on local files, by its DevTools protocol over two pipes."""

import base64
import itertools
import json
import os
import select
import shutil
import subprocess
from pathlib import Path

PROGRAM = shutil.which("chromium-headless-shell") or shutil.which("chromium")
# As root Chromium starts only without its sandbox. The last flag leaves it no host to reach.
FLAGS = [
    *(["--no-sandbox"] if os.name == "posix" and os.getuid() == 0 else []),
    "--headless",
    "--disable-gpu",
    "--disable-dev-shm-usage",
    "--disable-background-networking",
    "--remote-debugging-pipe",
    "--host-resolver-rules=MAP * ~NOTFOUND",
]
PATIENCE = 120
KEY_CODES = {"Enter": 13, "Escape": 27, "Tab": 9, "End": 35, "ArrowLeft": 37, "ArrowRight": 39}
CONTROL = 2


class Browser:
    """One tab. ``faults`` has its script errors and policy violations, ``requests`` its URLs."""

    def __init__(self, profile):
        # Chromium reads descriptor 3 and writes to 4.
        start = ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1', "sh", PROGRAM]
        self._process = subprocess.Popen(
            [*start, *FLAGS, f"--user-data-dir={profile}", "about:blank"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            bufsize=0,
        )
        self._unread, self._ids, self._session = b"", itertools.count(1), {}
        self.faults, self.requests, self._is_loaded = [], [], False
        tab = self.send("Target.createTarget", url="about:blank")
        self._session = self.send("Target.attachToTarget", flatten=True, **tab)
        for domain in ("Page", "Runtime", "Log", "Network"):
            self.send(f"{domain}.enable")

    def close(self):
        # It quits when its pipe does.
        self._process.stdin.close()
        try:
            self._process.wait(10)
        finally:
            self._process.kill()
            self._process.stdout.close()

    def _receive(self):
        while b"\0" not in self._unread:
            pipe = self._process.stdout
            chunk = select.select([pipe], [], [], PATIENCE)[0] and pipe.read(1 << 20)
            assert chunk, "the browser does not answer"
            self._unread += chunk
        text, _, self._unread = self._unread.partition(b"\0")
        message = json.loads(text)
        event, about = message.get("method"), message.get("params")
        if event in ("Runtime.exceptionThrown", "Log.entryAdded"):
            self.faults.append(about)
        elif event == "Network.requestWillBeSent":
            self.requests.append(about["request"]["url"])
        elif event == "Page.loadEventFired":
            self._is_loaded = True
        return message

    def send(self, method, **params):
        request = {"id": next(self._ids), "method": method, "params": params, **self._session}
        self._process.stdin.write(json.dumps(request).encode() + b"\0")
        while (answer := self._receive()).get("id") != request["id"]:
            pass
        assert "error" not in answer, answer
        return answer["result"]

    def open(self, path, width=1200, height=900):
        metrics = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        self.send("Emulation.setDeviceMetricsOverride", **metrics)
        self.faults, self.requests, self._is_loaded = [], [], False
        self.send("Page.navigate", url=Path(path).resolve().as_uri())
        while not self._is_loaded:
            self._receive()

    def value(self, expression):
        answer = self.send(
            "Runtime.evaluate", expression=expression, returnByValue=True, awaitPromise=True
        )
        assert "exceptionDetails" not in answer, answer
        return answer["result"].get("value")

    def of(self, selector, expression):
        return self.value(f"document.querySelector({json.dumps(selector)}).{expression}")

    def texts(self, selector):
        found = f"[...document.querySelectorAll({json.dumps(selector)})]"
        return self.value(f"{found}.map((element) => element.textContent)")

    def next_frame(self):
        self.value("new Promise(requestAnimationFrame)")

    def corner_of(self, selector):
        """Scroll to an element, and return its upper left corner in the window."""
        self.of(selector, "scrollIntoView({block: 'nearest'})")
        box = self.of(selector, "getBoundingClientRect().toJSON()")
        return box["x"], box["y"]

    def mouse(self, kind, x, y, **more):
        self.send("Input.dispatchMouseEvent", type=f"mouse{kind}", x=x, y=y, **more)

    def drag(self, start, end):
        self.mouse("Pressed", *start, button="left", clickCount=1)
        if end != start:
            self.mouse("Moved", *end, button="left")
        self.mouse("Released", *end, button="left", clickCount=1)

    def click(self, selector):
        x, y = self.corner_of(selector)
        self.drag((x + 3, y + 5), (x + 3, y + 5))

    def press(self, key):
        text = {"Enter": "\r"}.get(key, key if len(key) == 1 else "")
        about = {"key": key, "windowsVirtualKeyCode": KEY_CODES.get(key, 0)}
        self.send("Input.dispatchKeyEvent", type="keyDown", text=text, **about)
        self.send("Input.dispatchKeyEvent", type="keyUp", **about)

    def type(self, selector, text):
        self.of(selector, "select()")
        self.of(selector, "focus()")
        self.send("Input.insertText", text=text)

    def screenshot(self, path, **options):
        self.next_frame()
        shot = self.send("Page.captureScreenshot", **options)
        Path(path).write_bytes(base64.b64decode(shot["data"]))
