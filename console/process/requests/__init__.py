"""The handlers of the protocol's requests. `@handles` ties each request's class to its method.

`reads.py` changes nothing in the plant. `writes.py` checks the user's role and writes the audit trail. `copies.py`
makes new worlds.
"""
