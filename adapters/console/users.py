"""Who may log in: a JSON file of names, roles and Argon2id password hashes."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Literal, TypeAlias

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError
from filelock import FileLock
from pydantic import TypeAdapter, ValidationError

from twin.errors import InputError, did_you_mean

Role: TypeAlias = Literal["viewer", "operator", "instructor"]
ROLES: tuple[Role, ...] = ("viewer", "operator", "instructor")
"""Each may do all that those before it may."""

SHORTEST_PASSWORD = 10
LONGEST_PASSWORD = 256
_NAME = re.compile(r"\w[\w.@-]{0,63}")


@dataclass(frozen=True)
class User:
    role: Role
    password_hash: str


_FILE = TypeAdapter(dict[str, User])


class Users:
    """The users' file. It is read again whenever it changes, and a missing one has no users."""

    def __init__(self, file: Path) -> None:
        self.file = file
        self._read: tuple[object, dict[str, User]] = (None, {})

    def all(self) -> dict[str, User]:
        try:
            status = self.file.stat()
            stamp = (status.st_ino, status.st_mtime_ns, status.st_size)
            if stamp != self._read[0]:
                text = self.file.read_bytes().removeprefix(b"\xef\xbb\xbf")
                self._read = (stamp, _FILE.validate_json(text))
        except FileNotFoundError:
            return {}
        except OSError as error:
            raise InputError(
                f"{self.file}: cannot be read ({error.strerror}). Give --users another file."
            ) from None
        except ValidationError as error:
            # Pydantic's whole message would quote the hashes.
            first = error.errors()[0]
            cause = ": ".join([*map(str, first["loc"]), first["msg"]])
            raise InputError(
                f"{self.file} is not a file of users in UTF-8 JSON ({cause}). Fix it, or give "
                "--users a new file and add them again."
            ) from None
        return self._read[1]

    def verify(self, name: str, password: str) -> User | None:
        """The user, if this is their password. An unknown name takes as long to refuse."""
        user = self.all().get(name)
        try:
            PasswordHasher().verify(user.password_hash if user else _decoy(), password)
        except (VerificationError, InvalidHashError):
            return None
        return user

    def add(self, name: str, role: Role, password: str) -> None:
        if not _NAME.fullmatch(name):
            raise InputError(
                f"'{name}' cannot be a user's name. Use up to 64 letters, digits and . _ - @."
            )
        with self._changing() as users:
            if name in users:
                raise InputError(
                    f"{self.file} has a user '{name}' already. Use 'stormtwin user password' "
                    "or 'stormtwin user role' to change them."
                )
            users[name] = User(role, _hashed(password))

    def set_password(self, name: str, password: str) -> None:
        with self._changing() as users:
            users[name] = User(self.find(name).role, _hashed(password))

    def set_role(self, name: str, role: Role) -> None:
        with self._changing() as users:
            users[name] = User(role, self.find(name).password_hash)

    def remove(self, name: str) -> None:
        with self._changing() as users:
            self.find(name)
            del users[name]

    def find(self, name: str) -> User:
        users = self.all()
        if name not in users:
            raise InputError(
                f"{self.file} has no user '{name}'.{did_you_mean(name, users)} "
                "'stormtwin user list' lists them."
            )
        return users[name]

    @contextmanager
    def _changing(self) -> Iterator[dict[str, User]]:
        with FileLock(f"{self.file}.lock"):
            users = dict(self.all())
            yield users
            draft = self.file.with_name(f".{self.file.name}.new")
            draft.unlink(missing_ok=True)
            with open(draft, "xb", opener=lambda path, flags: os.open(path, flags, 0o600)) as new:
                new.write(_FILE.dump_json(users, indent=2) + b"\n")
            draft.replace(self.file)


def _hashed(password: str) -> str:
    if not SHORTEST_PASSWORD <= len(password) <= LONGEST_PASSWORD:
        raise InputError(
            f"A password needs {SHORTEST_PASSWORD} to {LONGEST_PASSWORD} characters. "
            "A few unrelated words make a good one."
        )
    return PasswordHasher().hash(password)


@cache
def _decoy() -> str:
    return PasswordHasher().hash(os.urandom(16))
