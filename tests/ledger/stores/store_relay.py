"""A relay in front of the test server, which drops connections at a chosen step."""

import select
import socket
import threading
from contextlib import suppress

from psycopg.conninfo import conninfo_to_dict


class Relay:
    """`cut(sender, data)` is asked before each chunk is passed on; `sender` is "client" or "server"."""

    def __init__(self, server, cut):
        options = conninfo_to_dict(server)
        self.server, self.cut = (options["host"], int(options.get("port", 5432))), cut
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.options = f"&host=127.0.0.1&port={self.listener.getsockname()[1]}&sslmode=disable&gssencmode=disable"

    def __enter__(self):
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *_):
        self.go_down()

    def go_down(self):
        with suppress(OSError):
            self.listener.shutdown(socket.SHUT_RDWR)
        self.listener.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                threading.Thread(target=self._pass_on, args=(self.listener.accept()[0],), daemon=True).start()

    def _pass_on(self, client):
        with suppress(OSError), client, socket.create_connection(self.server) as server:
            for each in (client, server):
                each.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while True:
                source = select.select([client, server], [], [])[0][0]
                data = source.recv(1 << 20)
                if not data or self.cut("client" if source is client else "server", data):
                    return
                (server if source is client else client).sendall(data)
