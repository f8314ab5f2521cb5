"""Instructor keys. Without logins everyone has the instructor role, so a key is needed too."""

import hashlib
import secrets

INSTRUCTOR_KEY = "instructor_key_sha256"
"""The label of an instructed drill. The key itself is only ever in the instructor's address."""


def new_key() -> str:
    return secrets.token_urlsafe(18)


def digest(key: str) -> str:
    return hashlib.sha256(key.encode(errors="replace")).hexdigest()
