"""Compiled test problems. Pass one to `fastde.minimize`, or call it on points."""

from fastde.problems._cec import cec2014, cec2017, cec2022
from fastde.problems._classic import classic
from fastde.problems._four_bar import four_bar
from fastde.problems._lsgo import cec2013lsgo
from fastde.problems._problem import Problem

__all__ = ["Problem", "cec2013lsgo", "cec2014", "cec2017", "cec2022", "classic", "four_bar"]
