"""Running an experiment on an IBM device, or on a stored one under Aer.

    request -> circuits -> planning -> job_file -> dispatch -> service, or local -> estimates

`timing` and `frames` shape the circuits, `limits` checks them and divides them into jobs, and
`prediction` says what they should give. `qcool.jobs` holds the entry points.
"""
