"""Many faults in one run: just before each, the process forks, and the copy takes the fault.

What comes before a fault is then computed only once. `sweep.attempt` gives the same outcome without a fork.
"""

import os
import pickle
import shutil
import socket
import tempfile
import traceback
from contextlib import suppress

from instruments.links import visa
from lab.bench.lock import BenchLock
from lab.twin.server import Listener
from tests import sweep
from tests.saboteur import Saboteur


def outcomes(run, cases):
    """`cases` is what `sweep.draw` gave for this run."""
    found, parent = [], os.getpid()
    result = None

    def branch(saboteur, pause):
        nonlocal result
        if os.getpid() != parent:
            return
        folder = saboteur.session.folder.with_name("branch")
        result = folder / "outcome"
        for case in [case for case, before in cases.items() if before == pause]:
            shutil.copytree(saboteur.session.folder, folder)
            with saboteur.twin.lock:
                child = os.fork()
                if not child:
                    saboteur.case = case
                    _own_files(saboteur, folder)
                    _own_sockets(saboteur)
                    return
                os.waitpid(child, 0)
                _turn_away_callers(saboteur.server)
            found.append(pickle.loads(result.read_bytes()) if result.exists() else case)
            shutil.rmtree(folder)

    with tempfile.TemporaryDirectory() as folder:
        try:
            outcome = sweep.run_in(folder, Saboteur(run, branch))
            if os.getpid() != parent:
                result.write_bytes(pickle.dumps(outcome))
        except BaseException:
            if os.getpid() == parent:
                raise
            traceback.print_exc()
        if os.getpid() != parent:
            os._exit(0)
    return [each if isinstance(each, sweep.Outcome) else _crashed(each) for each in found]


def _crashed(case):
    return sweep.Outcome(case, True, -1, "", True, ["the run ended in a traceback"])


def _own_files(saboteur, folder):
    session = saboteur.session
    session.folder = folder
    journal = session._journal
    journal.path = folder / journal.path.name
    journal._file = journal.path.open("ab", buffering=0)
    os.environ["IMDLAB_STATE"] = str(folder)
    saboteur.power.lock = BenchLock(session.bench.file)


def _own_sockets(saboteur):
    """The copy would close the connections of its parent, so both ends of each are replaced."""
    links = [
        visa.socket_of(getattr(driver, "_visa", None)) for driver in saboteur.session.bench._drivers.values()
    ]
    clients = {link.getsockname(): link for link in links if link}
    for connection in saboteur.server._connections:
        client = clients[connection.link.getpeername()]
        near, far = socket.socketpair()
        far.setblocking(False)
        os.dup2(near.fileno(), client.fileno())
        os.dup2(far.fileno(), connection.link.fileno())
        near.close()
        far.close()


def _turn_away_callers(server):
    """The ports are shared, and the copy may have left a connection waiting at one."""
    for key in server._selector.get_map().values():
        with suppress(BlockingIOError):
            while isinstance(key.data, Listener):
                key.fileobj.accept()[0].close()
