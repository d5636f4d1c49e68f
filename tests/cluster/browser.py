"""Drives headless Chromium through its DevTools pipe. It can reach nothing but loopback."""
import base64
import json
import os
import subprocess

from support.node import wait_for

FLAGS = ["--headless", "--no-sandbox", "--disable-gpu", "--no-first-run", "--disable-background-networking",
         "--disable-component-update", "--disable-dev-shm-usage", "--no-proxy-server", "--remote-debugging-pipe",
         "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]


class Browser:
    def __init__(self, folder):
        self.process = subprocess.Popen(
            ["sh", "-c", 'exec chromium "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1', "sh", *FLAGS,
             f"--user-data-dir={folder}"], stdin=subprocess.PIPE, stdout=subprocess.PIPE,
            env=os.environ | {"HOME": str(folder)})
        self.received, self.count, self.session, self.exceptions = b"", 0, {}, []
        target = self.call("Target.createTarget", url="about:blank")["targetId"]
        self.session = {"sessionId": self.call("Target.attachToTarget", targetId=target, flatten=True)["sessionId"]}
        self.call("Runtime.enable")
        self.call("Emulation.setDeviceMetricsOverride", width=1280, height=860, deviceScaleFactor=1, mobile=False)

    def close(self):
        self.process.stdin.close()
        self.process.wait()
        self.process.stdout.close()

    def call(self, method, **parameters):
        self.count += 1
        message = {"id": self.count, "method": method, "params": parameters, **self.session}
        self.process.stdin.write(json.dumps(message).encode() + b"\0")
        self.process.stdin.flush()
        while True:
            while b"\0" not in self.received:
                more = self.process.stdout.read1()
                assert more, "Chromium has ended"
                self.received += more
            text, self.received = self.received.split(b"\0", 1)
            reply = json.loads(text)
            if reply.get("method") == "Runtime.exceptionThrown":
                self.exceptions.append(reply["params"])
            if reply.get("id") == self.count:
                assert "result" in reply, reply
                return reply["result"]

    def evaluate(self, expression):
        return self.call("Runtime.evaluate", expression=expression, returnByValue=True)["result"].get("value")

    def open(self, url):
        self.call("Page.navigate", url=url)
        self.expect(".box.node", "")

    def on(self, selector, code):
        return self.evaluate(f"document.querySelector({json.dumps(selector)}){code}")

    def text(self, selector):
        return self.on(selector, "?.textContent")

    def expect(self, selector, text):
        wait_for(lambda: text in (self.text(selector) or [None]),
                 lambda: f"{text!r} in {selector}: {self.text(selector)!r} {self.text('#notice')} {self.exceptions}")

    def click(self, selector):
        self.on(selector, ".click()")

    def enter(self, selector, text):
        self.on(selector, ".focus()")
        self.call("Input.insertText", text=text)
        self.on(selector, ".form.requestSubmit()")

    def press(self, *keys):
        for key in keys:
            self.call("Input.dispatchKeyEvent", type="keyDown", key=key)

    def screenshot(self):
        return base64.b64decode(self.call("Page.captureScreenshot")["data"])
