"""What one publisher's stamps show of its clock: that it has stopped, leapt ahead, or missed a step."""

from estimator_nodes.clock import SECOND

TOLERANCE = SECOND  # a simulator's coarse clock lags the stamps by less, and no driver rounds them by more
_DRIFT = 1000  # no clock loses more than one part in this


class SourceClock:
    """A stamp from the future would make all that follow look old.

    So a lead over the node's clock is believed only if the source has had it from the start. Then it is
    likely to be that of a whole computer, whose sensors agree with each other. A later leap is taken off.
    """

    def __init__(self, now: int) -> None:
        self._first_heard = self.heard_at = self.prompt_at = self.ticked_at = now
        self._stamp = -1
        self._lead: int | None = None  # the greatest that has been believed
        self._leap = 0
        self._own = self._lag = 0  # the last stamp that was restamped, and by how much
        self._offset = self._usual_lead = 0

    def without_steps(self, stamp: int, now: int, offset: int) -> int:
        """Take off the steps of the system's clock, once this source is seen to have taken them.

        A message may have been on its way, or come from a computer whose clock is set later, or never.
        """
        if self._offset != offset:
            stepped = stamp - now - max(-TOLERANCE, min(self._usual_lead, TOLERANCE))
            if abs(stepped - self._offset) < abs(stepped - offset):
                return stamp - self._offset
        self._offset, self._usual_lead = offset, stamp - offset - now
        return stamp - offset

    @property
    def was_prompt(self) -> bool:
        return self.prompt_at > self._first_heard

    def restamped(self, stamp: int, now: int) -> int:
        """On the node's clock, as if the promptest message took no time. The stamps keep their spacing."""
        lag = now - stamp
        if self._own and stamp > self._own:
            lag = min(lag, self._lag + (stamp - self._own) // _DRIFT)
        self._own, self._lag = stamp, lag
        return stamp + lag

    def is_stopped(self, stamp: int, now: int) -> bool:
        if stamp != self._stamp:
            self._stamp, self.ticked_at = stamp, now
            return False
        return now - self.ticked_at > TOLERANCE

    def corrected(self, stamp: int, now: int) -> int | None:
        """None while a source that starts out ahead has yet to show that it stays so."""
        lead = stamp - now
        if self._lead is None:
            if lead > TOLERANCE and now - self._first_heard < TOLERANCE:
                return None
            self._lead = max(lead, 0)
        excess = lead - self._lead
        if excess > TOLERANCE:
            if not self._leap or abs(excess - self._leap) > TOLERANCE:  # else the stamps keep their spacing
                self._leap = excess
            return stamp - self._leap
        if excess > 0:
            self._lead = lead
        self._leap = 0
        return stamp
