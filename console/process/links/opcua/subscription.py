"""An OPC UA subscription that reports when it has ended or lost a message. The library's own reports neither."""

import asyncio
import math
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress

from asyncua import ua
from asyncua.ua.ua_binary import struct_from_binary

from console.plant.settings import LinkSettings
from console.process.links.opcua.limits import TOO_LARGE, ServiceFault
from console.process.links.opcua.session import Session
from console.process.links.opcua.values import status_name

KEEP_ALIVE = 0.5  # seconds after which a server with nothing to report says so
PAUSE = 0.05  # after a fault, which a server may repeat at once
_ASK_AGAIN = ("BadTimeout", "BadRequestTimeout", "BadTooManyPublishRequests")


class Subscription:
    """`changed` and `wake` are called on the session's thread."""

    def __init__(
        self,
        session: Session,
        settings: LinkSettings,
        changed: Callable[[ua.NodeId, ua.DataValue], None],
        wake: Callable[[], None],
    ) -> None:
        self._session, self._settings, self._changed, self._wake = session, settings, changed, wake
        self._nodes: list[ua.NodeId] = []
        self._heard_at, self._silence_limit, self._next_number, self._ended = 0.0, math.inf, 1, ""
        self.delivered = False  # whether it has brought any value
        self.missed = False  # a message was lost, so every node has to be read

    @property
    def failure(self) -> str:
        silent = time.monotonic() - self._heard_at > self._silence_limit
        return self._ended or "the server has stopped serving the subscription" * silent

    def start(self, queues: Mapping[ua.NodeId, int]) -> set[ua.NodeId]:
        """`queues` gives how many values of each node the server should keep. Returns the nodes that it monitors."""
        session, period, self._nodes = self._session, self._settings.period, list(queues)
        wanted = ua.CreateSubscriptionParameters(
            RequestedPublishingInterval=period * 1000,
            RequestedLifetimeCount=10_000,
            RequestedMaxKeepAliveCount=math.ceil(KEEP_ALIVE / period),
            MaxNotificationsPerPublish=10_000,
            PublishingEnabled=True,
        )
        try:
            given = session.call(self._create(wanted))
        except ServiceFault:
            return set()
        items = [
            ua.MonitoredItemCreateRequest(
                ua.ReadValueId(node, ua.AttributeIds.Value),
                ua.MonitoringMode.Reporting,
                ua.MonitoringParameters(handle, period * 500, QueueSize=queue, DiscardOldest=True),
            )
            for handle, (node, queue) in enumerate(queues.items(), 1)
        ]

        def monitor(batch: Sequence[ua.MonitoredItemCreateRequest]) -> list[bool]:
            request = ua.CreateMonitoredItemsParameters(given.SubscriptionId, ua.TimestampsToReturn.Both, list(batch))
            results = session.call(session.client.uaclient.create_monitored_items(request))
            return [result.StatusCode.is_good() for result in results]

        taken = [False] * len(items)
        with suppress(ServiceFault):
            taken = session.in_batches("monitor", items, monitor, lambda _: False)
        if not any(taken):
            with suppress(ServiceFault):
                session.call(session.client.uaclient.delete_subscriptions([given.SubscriptionId]))
            return set()
        interval = given.RevisedPublishingInterval / 1000
        self._heard_at = time.monotonic()
        intervals = max(given.RevisedMaxKeepAliveCount, 1) + 1
        self._silence_limit = interval * intervals + KEEP_ALIVE + self._settings.timeout
        session.spawn(self._listen())
        return {node for node, good in zip(queues, taken, strict=True) if good}

    async def _create(self, wanted: ua.CreateSubscriptionParameters) -> ua.CreateSubscriptionResult:
        protocol = self._session.client.uaclient.protocol
        if protocol is None:
            raise ConnectionError("the connection is closed")
        data = await protocol.send_request(ua.CreateSubscriptionRequest(Parameters=wanted))
        response: ua.CreateSubscriptionResponse = struct_from_binary(ua.CreateSubscriptionResponse, data)
        response.ResponseHeader.ServiceResult.check()
        return response.Parameters

    async def _listen(self) -> None:
        received: list[ua.SubscriptionAcknowledgement] = []
        while not self._ended:
            try:
                response = await self._session.client.uaclient.publish(received)
                response.ResponseHeader.ServiceResult.check()
                received = self._take(response.Parameters)
            except Exception as error:
                received, fault = [], self._session.as_os_error(error)
                if not isinstance(fault, ServiceFault):
                    self._ended = str(fault)
                elif fault.status in TOO_LARGE:
                    self._heard_at, self.missed = time.monotonic(), True
                elif fault.status not in _ASK_AGAIN:
                    self._ended = f"the subscription ended: {fault.status}"
                await asyncio.sleep(0 if self._ended else PAUSE)
            if self.missed or self._ended:
                self._wake()

    def _take(self, result: ua.PublishResult) -> list[ua.SubscriptionAcknowledgement]:
        number, notices = result.NotificationMessage.SequenceNumber, result.NotificationMessage.NotificationData or ()
        if number > self._next_number:
            self.missed = True
        # A message with no data carries the number of the next one that has any.
        self._heard_at, self._next_number = time.monotonic(), number + 1 if notices else max(number, self._next_number)
        for notice in notices:
            if isinstance(notice, ua.DataChangeNotification):
                self.delivered = True
                for item in notice.MonitoredItems or ():
                    self._changed(self._nodes[item.ClientHandle - 1], item.Value)
            elif isinstance(notice, ua.StatusChangeNotification):  # a good status means that another session took it
                self._ended = f"the subscription ended: {status_name(notice.Status.value)}"
            else:
                self.missed = True
        return [ua.SubscriptionAcknowledgement(result.SubscriptionId, number)] if notices else []
