"""Logins, their rate limit, and each role's permissions."""

import math
import secrets
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

from adapters.console.users import ROLES, Role, Users
from twin.errors import InputError, StormtwinError

SESSION_S = 18 * 3600
"""Longer than a storm shift."""

_FREE_TRIES = 5
_FIRST_WAIT_S = 15.0
_LONGEST_WAIT_S = 900.0
_FORGOTTEN_AFTER_S = 3600.0


class AccessError(StormtwinError):
    """A visitor may not do or see something."""


@dataclass(frozen=True)
class Visitor:
    """Whoever is at a browser. Without logins they have no name, and every role."""

    name: str | None
    role_now: Callable[[], Role | None]
    """Looked up at each call. None once they have logged out or been removed."""

    def may(self, role: Role) -> bool:
        held = self.role_now()
        return held is not None and ROLES.index(held) >= ROLES.index(role)

    def require(self, role: Role) -> None:
        if (held := self.role_now()) is None:
            raise AccessError("Your login has ended. Log in again.")
        if not self.may(role):
            raise AccessError(f"This needs the role {role}, and yours is {held}.")


AT_THE_DESK = Visitor(None, lambda: "instructor")


class Throttle:
    """After five wrong tries, each further one doubles the wait, up to a quarter of an hour."""

    def __init__(self, clock: Callable[[], float]) -> None:
        self._clock = clock
        self._tries: dict[str, tuple[int, float]] = {}
        self._lock = threading.Lock()

    def admit(self, *keys: str) -> None:
        """Count an attempt as failed before checking it, so that parallel ones count too."""
        with self._lock:
            now_s = self._clock()
            self._tries = {
                key: tried
                for key, tried in self._tries.items()
                if now_s - tried[1] < _FORGOTTEN_AFTER_S
            }
            if (wait_s := max(self._free_at_s(key) for key in keys) - now_s) > 0:
                raise AccessError(f"Too many failed logins. Try again in {math.ceil(wait_s)} s.")
            for key in keys:
                self._tries[key] = (self._tries.get(key, (0, 0.0))[0] + 1, now_s)

    def forgive(self, key: str, *, every_try: bool) -> None:
        with self._lock:
            count, at_s = self._tries.pop(key, (0, 0.0))
            if count > 1 and not every_try:
                self._tries[key] = (count - 1, at_s)

    def _free_at_s(self, key: str) -> float:
        count, at_s = self._tries.get(key, (0, 0.0))
        if count < _FREE_TRIES:
            return -math.inf
        return at_s + min(_FIRST_WAIT_S * 2.0 ** min(count - _FREE_TRIES, 10), _LONGEST_WAIT_S)


@dataclass(frozen=True)
class _Session:
    name: str
    password_hash: str
    ends_s: float


class Logins:
    """The sessions of one console. They end with it, and when a user's password changes."""

    def __init__(self, users: Users, clock: Callable[[], float] = time.monotonic) -> None:
        self._users, self._clock = users, clock
        self._throttle = Throttle(clock)
        self._sessions: dict[str, _Session] = {}
        self._hashing = threading.Semaphore(2)  # Each hash takes 64 MB.

    def log_in(self, name: str, password: str, address: str) -> str:
        """A new session's token, or an `AccessError`. It takes a tenth of a second."""
        by_name, by_address = f"name {name[:64]}", f"address {address}"
        self._throttle.admit(by_name, by_address)
        with self._hashing:
            user = self._users.verify(name, password)
        if user is None:
            raise AccessError("The name or the password is wrong.")
        self._throttle.forgive(by_name, every_try=True)
        # A login of one's own must not buy more guesses at other people's.
        self._throttle.forgive(by_address, every_try=False)
        for old in list(self._sessions):
            if self._role(old) is None:
                self.log_out(old)
        token = secrets.token_urlsafe(32)
        self._sessions[token] = _Session(name, user.password_hash, self._clock() + SESSION_S)
        return token

    def log_out(self, token: str) -> None:
        self._sessions.pop(token, None)

    def visitor(self, token: str) -> Visitor | None:
        session = self._sessions.get(token)
        if session is None or self._role(token) is None:
            return None
        return Visitor(session.name, lambda: self._role(token))

    def _role(self, token: str) -> Role | None:
        session = self._sessions.get(token)
        if session is None or self._clock() > session.ends_s:
            return None
        try:
            user = self._users.all().get(session.name)
        except InputError:
            return None
        return user.role if user and user.password_hash == session.password_hash else None
