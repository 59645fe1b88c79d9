"""The simulated subject, with leads that can be killed and mended."""

from dataclasses import replace

from emgstudio.sources.simulated_subject import SimulatedSubject


class SubjectWithFailingLeads(SimulatedSubject):
    """The columns in `dead` are flat. With an offset, it says no more of its signal than a plain Arduino does."""

    def __init__(self, *, dead=(), offset=0, **options):
        super().__init__(**options | {"noise_seed": 1})
        self.dead = list(dead)
        self._offset = offset

    def open(self):
        info = super().open()
        return replace(info, signal_kind=None) if self._offset else info

    def read(self, timeout_s):
        chunks = super().read(timeout_s)
        for chunk in chunks:
            chunk.samples[:, self.dead] = 0
            chunk.samples[:] += self._offset
        return chunks


def use_failing_leads(monkeypatch, **options):
    """From now on, the simulated subject is this one."""
    subject = SubjectWithFailingLeads(**options)
    monkeypatch.setattr("emgstudio.sources.factory.SimulatedSubject", lambda **_: subject)
    return subject
