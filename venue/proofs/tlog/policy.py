"""Whose signatures make a checkpoint final: c2sp.org/tlog-policy."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

from venue.config.verifier_key import VerifierKey
from venue.proofs.errors import ProofError
from venue.proofs.tlog.checkpoints import Checkpoint
from venue.proofs.tlog.notes import Note
from venue.text.decoding import FileError, read_lines, require_decoded
from venue.text.wording import quoted

MAX_POLICY_CHARACTERS = 64 * 1024
NO_QUORUM = "none"


@dataclass
class Policy:
    logs: list[VerifierKey] = field(default_factory=list)
    witnesses: dict[str, VerifierKey] = field(default_factory=dict)
    groups: dict[str, tuple[int, list[str]]] = field(default_factory=dict)  # How many, of which.
    quorum: str = ""

    @classmethod
    def of(cls, log: VerifierKey, witnesses: Sequence[VerifierKey], quorum: int) -> Self:
        if not witnesses:
            return cls([log], quorum=NO_QUORUM)
        named = {f"w{number}": key for number, key in enumerate(witnesses, 1)}
        return cls([log], named, {"enough": (quorum, list(named))}, "enough")

    @classmethod
    def read(cls, path: Path) -> Self:
        policy = cls()
        for number, line in enumerate(read_lines(path, MAX_POLICY_CHARACTERS), 1):
            try:
                if line.strip() and not line.lstrip().startswith("#"):
                    policy._add(require_decoded(line).split())
            except ValueError as error:
                raise FileError(path, number, str(error)) from None
        if not policy.logs or not policy.quorum:
            raise FileError(path, None, "needs a `log` line and a `quorum` line, as in /log/policy")
        return policy

    def __str__(self) -> str:
        lines = [f"log {key}" for key in self.logs]
        lines += [f"witness {name} {key}" for name, key in self.witnesses.items()]
        lines += [f"group {name} {k} {' '.join(of)}" for name, (k, of) in self.groups.items()]
        return "\n".join([*lines, f"quorum {self.quorum}\n"])

    def signed(self, note: Note) -> Checkpoint:
        """Raises ProofError unless one of the logs signed it."""
        checkpoint = Checkpoint.of(note)
        signers = [key for key in self.logs if note.signature_by(key)]
        if any(key.name == checkpoint.origin for key in signers):
            return checkpoint
        if not signers:
            raise ProofError(f"no log that you trust signed this one, {quoted(checkpoint.origin)}")
        raise ProofError(
            f"{signers[0].name} has been replaced by the log {quoted(checkpoint.origin)}, as "
            "happens when a venue has lost records. To trust the new log, use the key "
            f"{replace(signers[0], name=checkpoint.origin)}"
        )

    def final_at_s(self, note: Note) -> int | None:
        """The second by which a quorum had cosigned; 0 if none is needed, None if it has not."""
        times: dict[str, float] = {NO_QUORUM: 0}
        for name, key in self.witnesses.items():
            cosignature = note.signature_by(key)
            times[name] = cosignature.time_s if cosignature else math.inf
        for name, (needed, members) in self.groups.items():
            times[name] = sorted(times[member] for member in members)[needed - 1]
        return None if times[self.quorum] == math.inf else int(times[self.quorum])

    def _add(self, words: list[str]) -> None:
        match words:
            case ["log", key] | ["log", key, _]:
                self.logs.append(_new_key(key, self.logs).of_log())
            case ["witness", name, key] | ["witness", name, key, _]:
                known = list(self.witnesses.values())
                self.witnesses[self._new_name(name)] = _new_key(key, known).of_witness()
            case ["group", name, threshold, *members] if members:
                taken = {member for _, others in self.groups.values() for member in others}
                if len(set(map(self._known_name, members)) - taken) < len(members):
                    raise ValueError("a witness or a group can be a member only once")
                counts = {str(count): count for count in range(1, len(members) + 1)}
                counts |= {"any": 1, "all": len(members)}
                if threshold not in counts:
                    raise ValueError(f"this group needs `any`, `all`, or 1 to {len(members)}")
                self.groups[self._new_name(name)] = counts[threshold], members
            case ["quorum", name] if not self.quorum:
                self.quorum = name if name == NO_QUORUM else self._known_name(name)
            case _:
                raise ValueError(
                    "expected `log KEY`, `witness NAME KEY`, `group NAME COUNT MEMBER...`, "
                    "or one `quorum NAME`"
                )

    def _new_name(self, name: str) -> str:
        if name == NO_QUORUM or name in self.witnesses or name in self.groups:
            raise ValueError(f"the name {quoted(name)} is taken")
        return name

    def _known_name(self, name: str) -> str:
        if name not in self.witnesses and name not in self.groups:
            raise ValueError(f"no line above defines {quoted(name)}")
        return name


def _new_key(text: str, known: list[VerifierKey]) -> VerifierKey:
    key = VerifierKey.parse(text)
    if any(key.public == other.public for other in known):
        raise ValueError(f"the key of {key.name} is listed twice")
    return key
