"""The Prefect automation that tells a webhook of degraded, failed and crashed runs."""

from datetime import timedelta
from typing import Any

from prefect.blocks.webhook import Webhook
from prefect.client.orchestration import get_client
from prefect.events.actions import CallWebhook
from prefect.events.schemas.automations import AutomationCore, EventTrigger, Posture
from prefect.events.schemas.events import ResourceSpecification
from prefect.types import SecretDict
from pydantic import SecretStr

from dayahead.flows.base import DEGRADED

NAME = "dayahead-notify"  # of the automation, and of the block that keeps the URL secret
STATES = (DEGRADED, "Failed", "Crashed")
# Chat services show `text`. The other fields are for programs.
PAYLOAD = """{
"text": {{ (flow_run.name ~ ": " ~ flow_run.state.name ~ ". " ~ (flow_run.state.message or "")) | tojson }},
"status": {{ ("degraded" if flow_run.state.name == "Degraded" else "failed") | tojson }},
"state": {{ flow_run.state.name | tojson }},
"run": {{ flow_run.name | tojson }},
"message": {{ flow_run.state.message | tojson }}
}"""


def notify_to(url: str) -> None:
    """Create the automation, or point the one that exists at this URL."""
    webhook = Webhook(url=SecretStr(url), headers=SecretDict({"Content-Type": "application/json"}))
    block: Any = webhook.save(NAME, overwrite=True)
    our_flows = {"prefect.resource.role": "flow", "prefect.resource.name": ["forecast", "backfill"]}
    automation = AutomationCore(
        name=NAME,
        description="Tells a webhook of degraded, failed and crashed runs, for `dayahead serve --notify`.",
        trigger=EventTrigger(
            expect={f"prefect.flow-run.{state}" for state in STATES},
            match=ResourceSpecification({"prefect.resource.id": "prefect.flow-run.*"}),
            match_related=ResourceSpecification(our_flows),
            for_each={"prefect.resource.id"},
            posture=Posture.Reactive,
            within=timedelta(0),
        ),
        actions=[CallWebhook(block_document_id=block, payload=PAYLOAD)],
    )
    with get_client(sync_client=True) as client:
        if existing := client.read_automations_by_name(NAME):
            client.update_automation(existing[0].id, automation)
        else:
            client.create_automation(automation)


def is_notifying() -> bool:
    """Return whether the automation exists and is switched on."""
    with get_client(sync_client=True) as client:
        return any(automation.enabled for automation in client.read_automations_by_name(NAME))
