"""What is known of the four properties of one density, each of which implies the next."""

from dataclasses import dataclass, field, replace

from morrey.app.certify.theorem import PROPERTIES
from morrey.app.proving.writing import Attempt
from morrey.app.store import files
from morrey.app.store.files import File
from morrey.app.store.records import Record

NAMES = tuple(PROPERTIES)  # from the strongest to the weakest
VIOLATION_FILE = "certificate.json"


class ContradictionError(AssertionError):
    """The verifier has accepted a proof and a refutation of the same thing."""

    def __init__(self, what: str) -> None:
        super().__init__(
            f"INTERNAL ERROR: {what}. One of the two certificates is false, so trust neither, "
            "and please report this experiment"
        )


@dataclass(frozen=True)
class Evidence:
    name: str  # of the property that its certificate is about
    holds: bool
    attempt: Attempt
    file_name: str = ""

    def __post_init__(self) -> None:
        assert self.attempt.certificate

    def settles(self, name: str) -> bool:
        order = NAMES.index(self.name) - NAMES.index(name)
        if self.holds:
            return order <= 0
        # A density that is infinite somewhere can be quasiconvex and not rank-one convex.
        return order >= 0 and (self.name, name) != ("rank_one_convex", "quasiconvex")

    @property
    def file(self) -> File:
        assert self.attempt.certificate
        usual = ("" if self.holds else "not-") + self.name.replace("_", "-") + ".json"
        return files.text(self.file_name or usual, self.attempt.certificate)

    def as_restricted(self) -> Record:
        """The key `restricted`: a proof on det F > 0, for a formula with values elsewhere too."""
        file = replace(self, file_name=f"{self.name}-where-det-is-positive.json").file
        return {"property": self.name, "domain": self.attempt.domain, "certificate": file}

    def reason_for(self, name: str) -> str:
        if name == self.name:
            return self.attempt.by
        return f"it is {'' if self.holds else 'not '}{PROPERTIES[self.name]}"


@dataclass
class Ladder:
    evidence: list[Evidence] = field(default_factory=list)
    tried: dict[str, list[str]] = field(default_factory=dict)

    def add(self, name: str, holds: bool, attempt: Attempt, file_name: str = "") -> None:
        """An attempt with no certificate is remembered as tried."""
        if not attempt.certificate:
            self.tried.setdefault(name, []).extend(filter(None, attempt.by.split(", ")))
            return
        new = Evidence(name, holds, attempt, file_name)
        for old in self.evidence:
            if old.holds != holds and (
                both := [n for n in NAMES if old.settles(n) and new.settles(n)]
            ):
                raise ContradictionError(
                    f"it is both proved and refuted that f is {PROPERTIES[both[0]]}"
                )
        self.evidence.append(new)

    def best(self, name: str) -> Evidence | None:
        """The evidence that is about the property itself, or else nearest to it."""
        settling = (evidence for evidence in self.evidence if evidence.settles(name))
        return min(
            settling, key=lambda one: abs(NAMES.index(one.name) - NAMES.index(name)), default=None
        )

    def is_open(self, name: str) -> bool:
        return self.best(name) is None

    def record(self) -> Record:
        return {name: self._entry(name) for name in NAMES}

    def _entry(self, name: str) -> Record:
        evidence = self.best(name)
        if evidence is None:
            return entry("open", ", ".join(dict.fromkeys(self.tried.get(name, ()))) or "nothing")
        status = "proved" if evidence.holds else "refuted"
        domain = evidence.attempt.domain if evidence.holds else None
        return entry(status, evidence.reason_for(name), evidence.file, domain)


def entry(
    status: str, by: str, certificate: File | None = None, domain: str | None = None
) -> Record:
    """One property, as the summary has it."""
    return {
        "status": status,
        "certificate": certificate,
        "by": by,
        "domain": domain,
        "holds_to": None,
        "fails_from": None,
    }
