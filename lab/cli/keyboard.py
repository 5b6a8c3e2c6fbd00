"""Keys as they are typed. Nothing here waits, so a prompt that is withdrawn leaves no reader behind."""

import codecs
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

END = "\x04"  # Ctrl-D, and the end of the input
_SEQUENCE = re.compile(r"\x1b(?:[\[O][\d;]*[@-~])?")  # arrows and function keys


def edited(line: str, keys: str) -> tuple[str, bool]:
    """The line after these keys, and whether Enter ended it. What follows Enter is dropped."""
    for key in _SEQUENCE.sub("", keys):
        if key in "\r\n":
            return line, True
        if key in "\b\x7f":
            line = line[:-1]
        elif key == "\x15":  # Ctrl-U
            line = ""
        elif key.isprintable() or key.isspace():
            line += key if key.isprintable() else " "
    return line, False


if sys.platform == "win32":
    import msvcrt

    class Keyboard:
        """With `echo` the terminal shows what is typed; otherwise the caller does."""

        def __init__(self, echo: bool) -> None:
            self._read = msvcrt.getwche if echo else msvcrt.getwch

        @staticmethod
        def present() -> bool:
            import ctypes

            with suppress(OSError, ValueError, AttributeError):  # NUL passes for a terminal in isatty
                handle = ctypes.c_void_p(msvcrt.get_osfhandle(sys.stdin.fileno()))
                return bool(ctypes.windll.kernel32.GetConsoleMode(handle, ctypes.byref(ctypes.c_ulong())))
            return False

        @contextmanager
        def taken(self) -> Iterator[None]:
            yield

        def discard(self) -> None:
            while msvcrt.kbhit():
                msvcrt.getwch()

        def keys(self) -> str:
            found = ""
            while msvcrt.kbhit():
                if (key := self._read()) in "\x00\xe0":
                    msvcrt.getwch()  # the second half of an arrow or a function key
                else:
                    found += key
            return found

else:
    import select
    import termios

    class Keyboard:
        """With `echo` the terminal shows and edits what is typed; otherwise the caller does."""

        def __init__(self, echo: bool) -> None:
            self._echo, self._input = echo, sys.stdin.fileno()
            self._decoder = codecs.getincrementaldecoder(sys.stdin.encoding)("replace")

        @staticmethod
        def present() -> bool:
            """A job in the background has none: touching its terminal would suspend it."""
            if not (sys.stdin and sys.stdin.isatty()):
                return False
            with suppress(OSError):
                return os.tcgetpgrp(sys.stdin.fileno()) == os.getpgrp()
            return True

        @contextmanager
        def taken(self) -> Iterator[None]:
            """Ctrl-Z and Ctrl-S are off meanwhile: one would stop the supervision, the other the display."""
            before, mode = termios.tcgetattr(self._input), termios.tcgetattr(self._input)
            mode[0] &= ~termios.IXON
            mode[6][termios.VSUSP] = bytes([os.fpathconf(self._input, "PC_VDISABLE")])
            if not self._echo:
                mode[3] &= ~(termios.ICANON | termios.ECHO)
                mode[6][termios.VMIN], mode[6][termios.VTIME] = 1, 0
            termios.tcsetattr(self._input, termios.TCSANOW, mode)
            try:
                yield
            finally:
                with suppress(termios.error):
                    self.discard()  # or the shell would run it
                    termios.tcsetattr(self._input, termios.TCSANOW, before)

        def discard(self) -> None:
            termios.tcflush(self._input, termios.TCIFLUSH)

        def keys(self) -> str:
            if not select.select([self._input], [], [], 0)[0]:
                return ""
            content = os.read(self._input, 4096)
            return self._decoder.decode(content) if content else END
