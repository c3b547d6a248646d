"""Which messages carry the notifications that one recipient lacks."""

from collections import defaultdict
from collections.abc import Sequence

from barstress.db.tables.alerts import Notification
from barstress.flows.alerts.wording import Message, News, alert_message, summary_message
from barstress.flows.results import AlertRow
from barstress.ingest.site.schema import Site

# A recipient with more undelivered alerts than this gets one summary.
MOST_SINGLE_MESSAGES = 10


def messages_for(
    site: Site, public_url: str, waiting: Sequence[tuple[Notification, str]]
) -> list[tuple[Message, list[int]]]:
    """Messages, worst first, each with the notifications that it delivers."""
    ids = defaultdict(list)
    told: dict[int, News] = {}
    for row, status in waiting:
        ids[row.alert_id].append(row.id)
        news = News(row.event, AlertRow.model_validate(row.alert), status)
        # Of several events of one alert, the latest of the gravest speaks for all.
        earlier = told.get(row.alert_id)
        if earlier is None or (
            news.event not in ("reminder", "cleared")
            and (earlier.alert.severity, news.alert.severity) != ("critical", "warning")
        ):
            told[row.alert_id] = news
    ranked = sorted(told.values(), key=_gravity, reverse=True)
    fresh = [news for news in ranked if news.event != "reminder"]
    groups = [fresh] if len(fresh) > MOST_SINGLE_MESSAGES else [[news] for news in fresh]
    if reminders := [news for news in ranked if news.event == "reminder"]:
        groups.append(reminders)
    return [
        (
            summary_message(site, public_url, group)
            if len(group) > 1
            else alert_message(site, public_url, group[0]),
            [each for news in group for each in ids[news.alert.id]],
        )
        for group in groups
    ]


def _gravity(news: News) -> tuple[bool, bool, bool, float]:
    alert = news.alert
    value, limit = abs(alert.value or 0), alert.limit
    if alert.kind == "fatigue_life" and limit:
        value, limit = limit, value
    ratio = value / limit if limit else float("inf")
    return news.event != "cleared", alert.severity == "critical", news.status == "open", ratio
