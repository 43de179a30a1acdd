"""Packet captures, read with tshark."""

import itertools
import socket
import struct
import subprocess
import threading
import time

ETH_P_ALL = 3
PCAP_HEADER = struct.pack("=IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 1)
_numbers = itertools.count()


class Capture:
    """Every frame on an interface, both ways, from now until `stop` or the end of a `with` block.

    A packet socket, unlike dumpcap, misses nothing at the start and survives a shut interface.
    """

    def __init__(self, interface):
        self.frames = []
        self._times = []
        self._file = interface.node.directory / f"capture{next(_numbers)}.pcap"
        with interface.node.entered():
            self._socket = socket.socket(socket.AF_PACKET, socket.SOCK_RAW)
        self._socket.bind((interface.name, ETH_P_ALL))
        self._socket.settimeout(0.05)
        self._running = True
        self._thread = threading.Thread(target=self._record, daemon=True)
        self._thread.start()

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.stop()

    def _record(self):
        while True:
            if is_last := not self._running:  # what waits in the socket still counts
                self._socket.setblocking(False)
            try:
                frame = self._socket.recv(65535)
            except OSError:  # a quiet moment, or the interface is down
                if is_last:
                    return
                continue
            self._times.append(time.time())
            self.frames.append(frame)

    def stop(self):
        self._running = False
        self._thread.join()
        self._socket.close()

    def tshark(self, display_filter, *fields):
        """The `fields` of each packet so far that matches; with no fields, its summary line."""
        with self._file.open("wb") as file:
            file.write(PCAP_HEADER)
            for at, frame in zip(list(self._times), list(self.frames), strict=False):
                file.write(struct.pack("=4I", int(at), int(at % 1 * 1e6), len(frame), len(frame)) + frame)
        command = ["tshark", "-n", "-r", self._file, "-Y", display_filter]
        if fields:
            command += ["-T", "fields", *(f"-e{field}" for field in fields)]
        lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
        return [tuple(line.split("\t")) for line in lines] if fields else lines
