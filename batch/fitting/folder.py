"""`study.json`, by which a folder that was begun goes on under its own method and its own version of the model."""

import logging
from pathlib import Path
from typing import Any

from abm.errors import InputError
from abm.inputs.config import check_format
from abm.inputs.values import shown
from abm.runs import files
from batch.fitting import format_1
from batch.fitting.study import Study
from batch.sweeps.subject import Subject

FORMAT = 2
RECORD = "study.json"

_log = logging.getLogger("abm")


class StudyFolder:
    """`path` is None where nothing is kept."""

    def __init__(self, path: Path | None, kind: str) -> None:
        self.path, self.record = path, dict[str, Any](format=FORMAT, kind=kind)
        if path is not None and files.holds_own(path, RECORD, "a comparison or a fit"):
            self.record = files.read_json(path / RECORD)
            check_format(self.record.get("format"), FORMAT, path / RECORD)
            if self.record.get("kind") != kind:
                raise InputError(f"{path} holds a {self.record.get('kind')}. Choose another --out.")
        self.added: set[str] = set()
        """The parameters that the model has gained since the folder was begun."""

    def as_begun(self, subject: Subject) -> Subject:
        """With the defaults that keep the model's rules as they were."""
        if not subject.ours:
            return subject
        today, name = set(subject.defaults), Path(subject.name).name
        if self.record["format"] == 1:
            self.added = format_1.added_parameters(subject.ours)
        elif self.record.get("scenario") == name and isinstance(self.record.get("parameters"), list):
            self.added = today - set(map(str, self.record["parameters"]))
        else:
            self.record |= {"scenario": name, "parameters": sorted(today)}
        if former := subject.ours.parameter_class.values_before(today - self.added):
            values = ", ".join(f"{key} = {shown(value)}" for key, value in former.items())
            _log.warning("%s goes on under the model as it was then: %s.", self.path, values)
        subject = subject.as_stored(former) if former else subject
        return subject.as_in_release_0_2() if self.record["format"] == 1 else subject

    def admit(self, study: Study) -> None:
        """Refuse what the folder's method would ignore, and say if that is not today's."""
        if self.record["format"] == 1 and self.record["kind"] == "fit":
            begun = f"{self.path} holds a fit that was begun in format 1"
            if any(each.is_count or each.relative_error for case in study.fitted for each in case.observations):
                raise InputError(f"{begun}, which has no Poisson or percentage errors. Choose another --out.")
            _log.warning("%s, so errors count as independent. For today's method, choose another --out.", begun)
