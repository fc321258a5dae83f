"""Who may come in, and whose studies are whose."""

import hashlib
import ipaddress
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from urllib.parse import urlsplit


@dataclass(frozen=True)
class Visitor:
    """`owner` marks their studies. One who is `local` sits at the server, and owns all that
    belong to no account: a second browser there, or one without its cookies, is the same person.
    """

    owner: str
    email: str | None = None
    local: bool = False

    def owns(self, owner: str) -> bool:
        """Whether they may list, change, delete and restore a study with this mark."""
        return owner == self.owner or (self.local and owner.startswith("browser:"))


def by_cookie(token: str, local: bool) -> Visitor:
    """Only a digest is stored, so a copy of the database does not let one pose as the owner."""
    return Visitor(f"browser:{hashlib.sha256(token.encode()).hexdigest()}", local=local)


def by_claims(claims: Mapping[str, object], allowed: Sequence[str]) -> Visitor | None:
    """None unless the address or its domain is listed. An empty list allows all."""
    email = str(claims.get("email") or "").lower()
    domain = email.rpartition("@")[2] if email.count("@") == 1 else None
    verified = str(claims.get("email_verified", True)).lower() == "true"
    if allowed and not (domain and verified and {email, domain, f"@{domain}"} & set(allowed)):
        return None
    return Visitor(
        f"account:{claims.get('iss')} {claims.get('sub')}",
        email or str(claims.get("name") or "you"),
    )


def is_loopback(host: str | None) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host or "").is_loopback
    except ValueError:
        return False


def stays_here(link: str) -> bool:
    """Whether the link leads whoever follows it to their own machine."""
    host = urlsplit(link).hostname or ""
    return is_loopback(host) or host in ("0.0.0.0", "::") or host.endswith(".localhost")


def is_local(address: str | None, base_path: str, headers: Mapping[str, str]) -> bool:
    """Whether a request came straight from this machine's own browser, and through no proxy."""
    named = {name.lower(): value for name, value in headers.items()}
    proxied = base_path or named.keys() & {
        "forwarded",
        "x-forwarded-for",
        "x-forwarded-host",
        "x-real-ip",
    }
    origin = urlsplit(named.get("origin", ""))
    return (
        is_loopback(address)
        and not proxied
        and is_loopback(origin.hostname)
        and origin.netloc == named.get("host")
    )
