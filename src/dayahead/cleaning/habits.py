"""What a series has done before. A dip or a peak that keeps coming back at one time of day is no fault."""

from dataclasses import dataclass, field

from dayahead.core.clock import DAY_MINUTES

MEMORY_MINUTES = 35 * DAY_MINUTES
WEEK_MINUTES = 7 * DAY_MINUTES
SAME_TIME_MINUTES = 120
# So many earlier episodes make a habit: on the same weekday, or on any days.
WEEKLY_TIMES, OTHER_TIMES = 2, 3


@dataclass(frozen=True)
class Episode:
    start: int  # minutes since 1970
    jump: float  # negative for a fall
    gradual: bool = False  # it built up over hours and passed within the day, as sunshine does
    minutes: int = 0  # how long it lasted, where that counts

    def spans_the_time_of(self, start: int) -> bool:
        """Whether it was under way at this time of its own day, or about to begin."""
        apart = start - self.start
        return _in_step(apart, DAY_MINUTES) or (apart > self.minutes and apart % DAY_MINUTES < self.minutes)


@dataclass
class Habits:
    episodes: list[Episode] = field(default_factory=list)

    def include(self, start: int, jump: float) -> bool:
        """Whether earlier episodes, of at least half this size, make this one ordinary."""
        alike = [
            earlier
            for earlier in self.episodes
            if SAME_TIME_MINUTES < start - earlier.start <= MEMORY_MINUTES
            and earlier.jump / jump >= 0.5
            and earlier.spans_the_time_of(start)
        ]
        weekly = sum(_in_step(start - earlier.start, WEEK_MINUTES) for earlier in alike)
        return any(e.gradual for e in alike) or weekly >= WEEKLY_TIMES or len(alike) >= OTHER_TIMES

    def add(self, episode: Episode) -> None:
        recent = [earlier for earlier in self.episodes if episode.start - earlier.start <= MEMORY_MINUTES]
        self.episodes = [*recent, episode]


def _in_step(apart: int, period: int) -> bool:
    return min(apart % period, -apart % period) <= SAME_TIME_MINUTES
