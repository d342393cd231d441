"""RaceLink controls inside RotorHazard. The race lights themselves need no plugin."""

from .controls import Controls


def initialize(rhapi):
    Controls(rhapi).register()
