"""Requests as `submit` would make them."""

from qcool.backends.ibm.request import make_request
from qcool.jobs import submit

_KEYS = ("cycles", "draws", "twirl", "readout", "decouple", "zne", "seed")


def request_for(experiment, **options):
    return make_request(experiment, **{key: submit.__kwdefaults__[key] for key in _KEYS} | options)
