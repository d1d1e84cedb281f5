"""The version of stochepi."""

VERSION = "0.2.0"
