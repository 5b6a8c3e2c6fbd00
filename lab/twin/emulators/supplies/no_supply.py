"""A supply that is not there adds nothing to the circuit."""

from lab.twin.part import Part

EMULATOR = Part
