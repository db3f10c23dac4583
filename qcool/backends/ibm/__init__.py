"""Running an experiment on an IBM device, or on a stored one under Aer.

`qcool.jobs` holds the entry points. A submission passes through these modules in turn:

request               checks the options
snapshot              keeps the day's calibration
circuits              builds each circuit; `timing` schedules it and `frames` twirls it
planning              settles the plan: `limits` divides it into jobs, `prediction` simulates it
billing               decides whether the instance can pay, and caps each job
job_file, dispatch    keep the file on disk in step with the jobs
service               talks to IBM; for a stored device `local` runs Aer
estimates, report     turn counts into a result; `readout_window` checks the device's timing
"""
