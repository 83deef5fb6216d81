"""An ASIO driver inside this Windows process, which keeps what it is given to play.

PortAudio finds it in the registry and calls it through COM, as it does a card's. It adds keys to
the registry, so it is for a PC that is thrown away.
"""

import ctypes
import sys
import threading
import time
import uuid
from ctypes import POINTER, c_double, c_long, c_void_p

import numpy as np

NAME, N_OUTPUTS, N_PREFERRED, N_LATENCY = "Booth ASIO", 8, 512, 4800
RATES = (44100, 48000)
_CLASS = uuid.UUID("8d2f6c1e-5b7a-4c39-9e41-0a6b3c7d2e15")
_INT32, _POWERS_OF_TWO, _NO_CLOCK, _NOT_PRESENT = 18, -1, -995, -1000
_LONG = POINTER(c_long)


class _Buffers(ctypes.Structure):
    _fields_ = (("is_input", c_long), ("channel", c_long), ("halves", c_void_p * 2))


def _com_object(methods):
    """`methods` follow IUnknown's, each with the types of its arguments."""

    def query(_, found):
        found[0] = ctypes.addressof(pointer)

    unknown = [(query, c_void_p, POINTER(c_void_p)), (lambda: 1,), (lambda: 1,)]
    calls = [
        ctypes.WINFUNCTYPE(c_long, c_void_p, *types)(lambda _, *a, f=function: f(*a) or 0)
        for function, *types in unknown + methods
    ]
    table = (c_void_p * len(calls))(*(ctypes.cast(call, c_void_p) for call in calls))
    pointer = c_void_p(ctypes.addressof(table))
    pointer.kept = calls, table
    return pointer


def _giving(*values):
    def give(*places):
        for place, value in zip(places, values, strict=True):
            place[0] = value

    return (give, *[_LONG] * len(values))


class AsioDriver:
    """`played` has a block of all outputs for each buffer, and `asked_s` when it was asked for."""

    def __init__(self):
        self.rate, self.n_buffer, self.played, self.asked_s = RATES[0], None, [], []
        self._stopped, self._thread = threading.Event(), None
        absent = (lambda: _NOT_PRESENT,)
        self._driver = _com_object(
            [
                (lambda: 1,),  # init
                (lambda text: ctypes.memmove(text, b"Booth\0", 6) and 0, c_void_p),
                (lambda: 1,),  # getDriverVersion
                (lambda: 0,),  # getErrorMessage
                (self._start,),
                (self._stop,),
                _giving(0, N_OUTPUTS),  # getChannels
                _giving(0, N_LATENCY),  # getLatencies
                _giving(64, 4096, N_PREFERRED, _POWERS_OF_TWO),  # getBufferSize
                (lambda rate: 0 if rate in RATES else _NO_CLOCK, c_double),
                (lambda place: place.__setitem__(0, self.rate), POINTER(c_double)),
                (lambda rate: setattr(self, "rate", rate), c_double),
                absent,  # getClockSources
                absent,  # setClockSource
                absent,  # getSamplePosition
                (lambda info: info.__setitem__(4, _INT32), _LONG),  # getChannelInfo
                (self._create_buffers, POINTER(_Buffers), c_long, c_long, POINTER(c_void_p)),
                (lambda: 0,),  # disposeBuffers
                absent,  # controlPanel
                absent,  # future
                absent,  # outputReady
            ]
        )
        self._register()

    def _register(self):
        import winreg

        name = f"{{{_CLASS}}}"
        with winreg.CreateKey(winreg.HKEY_LOCAL_MACHINE, rf"Software\ASIO\{NAME}") as key:
            winreg.SetValueEx(key, "CLSID", 0, winreg.REG_SZ, name)
            winreg.SetValueEx(key, "Description", 0, winreg.REG_SZ, NAME)
        # The file must exist, but is not loaded while the class is registered in this process.
        server = rf"CLSID\{name}\InprocServer32"
        winreg.SetValue(winreg.HKEY_CLASSES_ROOT, server, winreg.REG_SZ, sys.executable)

        def create(_outer, _kind, made):
            made[0] = ctypes.addressof(self._driver)

        self._factory = _com_object([(create, c_void_p, c_void_p, POINTER(c_void_p)), (lambda: 0,)])
        com, cookie = ctypes.oledll.ole32, ctypes.c_uint32()
        com.CoInitialize(None)
        factory = ctypes.byref(self._factory)
        com.CoRegisterClassObject(_CLASS.bytes_le, factory, 1, 1, ctypes.byref(cookie))

    def _create_buffers(self, wanted, n_channels, n_samples, callbacks):
        self.n_buffer, self._halves = n_samples, np.zeros((2, N_OUTPUTS, n_samples), np.int32)
        self._switch = ctypes.CFUNCTYPE(None, c_long, c_long)(callbacks[0])
        for buffers in wanted[:n_channels]:
            buffers.halves[:] = [half[buffers.channel].ctypes.data for half in self._halves]

    def _start(self):
        self._stopped.clear()
        self._thread = threading.Thread(target=self._play, daemon=True)
        self._thread.start()

    def _stop(self):
        self._stopped.set()
        if self._thread:
            self._thread.join()

    def _play(self):
        due_s = time.perf_counter()
        while not self._stopped.is_set():
            half = len(self.played) % 2
            self.asked_s.append(time.perf_counter())
            self._switch(half, 1)
            self.played.append(self._halves[half].T / 2**31)
            due_s += self.n_buffer / self.rate
            time.sleep(max(due_s - time.perf_counter(), 0))
