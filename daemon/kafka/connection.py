"""Clients that log in, keep to deadlines and can be closed. Left alone, aiokafka waits out any outage."""

import asyncio
import ssl
from collections.abc import AsyncIterator, Coroutine
from contextlib import asynccontextmanager, suppress
from typing import Any

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, errors
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.conn import create_conn
from aiokafka.protocol.metadata import MetadataRequest

from ..config.sections import KafkaParams, split_address
from ..errors import ServiceError, SettingsError
from ..wire.limits import MAX_MESSAGE_BYTES, MIB

# A broker takes 1 MiB unless told otherwise, framing included.
RECORD_BYTES = 900_000
INPUT_RECORD_BYTES = MAX_MESSAGE_BYTES + MIB
_CLOSE_S = 1.0
_FORBIDDEN = (
    errors.TopicAuthorizationFailedError,
    errors.GroupAuthorizationFailedError,
    errors.ClusterAuthorizationFailedError,
    errors.TransactionalIdAuthorizationFailed,
)
_LOGIN_FAILED = (errors.SaslAuthenticationFailed, errors.AuthenticationFailedError)


class KafkaAwayError(ServiceError):
    """Kafka did not do what was asked, and may yet."""


class FencedError(KafkaAwayError):
    """Another instance has taken the network."""


class Connection:
    def __init__(self, params: KafkaParams) -> None:
        self.params = params
        context = _tls_context(params)
        protocols = ("SASL_PLAINTEXT", "SASL_SSL") if params.kafka_sasl else ("PLAINTEXT", "SSL")
        self._options: dict[str, Any] = {
            "client_id": "rtue",
            "request_timeout_ms": int(1000 * max(params.kafka_timeout_s, 2 * params.kafka_session_s)),
            "security_protocol": protocols[context is not None],
            "ssl_context": context,
            "sasl_mechanism": params.kafka_sasl or "PLAIN",
            "sasl_plain_username": params.kafka_user,
            "sasl_plain_password": params.password(),
        }

    @asynccontextmanager
    async def deadline(self, doing: str, timeout_s: float | None = None) -> AsyncIterator[None]:
        timeout_s = timeout_s or self.params.kafka_timeout_s
        try:
            async with asyncio.timeout(timeout_s):
                yield
        except TimeoutError:
            raise KafkaAwayError(f"Kafka did not answer within {timeout_s:g} s while {doing}") from None
        except asyncio.CancelledError:
            if (task := asyncio.current_task()) is not None and task.cancelling():
                raise
            raise KafkaAwayError(f"the connection to Kafka closed while {doing}") from None
        except (errors.ProducerFenced, errors.InvalidProducerEpoch) as error:
            raise FencedError("another instance has taken the network over") from error
        except _FORBIDDEN as error:
            raise SettingsError(f"Kafka refused access while {doing}: {error!r}") from error
        except errors.InvalidSessionTimeoutError as error:
            raise SettingsError(
                "Kafka does not allow this --kafka-session-s; its usual least is 6"
            ) from error
        except (errors.KafkaError, OSError) as error:
            raise KafkaAwayError(f"Kafka failed while {doing}: {error!r}") from error

    async def check_login(self) -> None:
        """aiokafka's clients say only "unable to bootstrap", whatever the cause. This finds the cause."""
        fault = KafkaAwayError("no broker is given")
        for broker in self.params.brokers:
            try:
                await self._log_in(broker)
            except KafkaAwayError as error:
                fault = error
            else:
                return
        raise fault

    @asynccontextmanager
    async def admin(self) -> AsyncIterator[AIOKafkaAdminClient]:
        admin = AIOKafkaAdminClient(bootstrap_servers=self.params.brokers, **self._options)
        try:
            async with self.deadline("connecting"):
                await admin.start()
            yield admin
        finally:
            await _briefly(admin.close())

    @asynccontextmanager
    async def consumer(self, **options: Any) -> AsyncIterator[AIOKafkaConsumer]:
        usual = {
            "enable_auto_commit": False,
            "auto_offset_reset": "earliest",
            "isolation_level": "read_committed",
        }
        consumer = AIOKafkaConsumer(
            bootstrap_servers=self.params.brokers, **self._options, **(usual | options)
        )
        try:
            async with self.deadline("connecting"):
                await consumer.start()
            yield consumer
        finally:
            if not await _briefly(consumer.stop()):
                await _abandon_consumer(consumer)

    @asynccontextmanager
    async def producer(self, **options: Any) -> AsyncIterator[AIOKafkaProducer]:
        """What has not been acknowledged when the block ends may be dropped."""
        compression = self.params.kafka_compression
        usual = {
            "acks": "all",
            "compression_type": None if compression == "none" else compression,
            "max_batch_size": RECORD_BYTES,
            "retry_backoff_ms": 50,
        }
        producer = AIOKafkaProducer(
            bootstrap_servers=self.params.brokers, **self._options, **(usual | options)
        )
        try:
            # The first transactional producer of a cluster waits for the broker to make its own topic.
            async with self.deadline("connecting", 2 * self.params.kafka_timeout_s):
                await producer.start()
            yield producer
        finally:
            if not await _briefly(producer.stop()):
                await _abandon_producer(producer)

    async def _log_in(self, broker: str) -> None:
        try:
            async with asyncio.timeout(self.params.kafka_timeout_s):
                connection = await create_conn(*split_address("kafka", broker), **self._options)
                try:
                    await connection.send(MetadataRequest([]))
                finally:
                    connection.close()
        except _LOGIN_FAILED:
            user = self.params.kafka_user
            raise SettingsError(
                f"Kafka at {broker} refused the login of {user!r}: wrong user or password"
            ) from None
        except errors.UnsupportedSaslMechanismError:
            raise SettingsError(f"Kafka at {broker} does not offer {self.params.kafka_sasl}") from None
        except errors.IllegalSaslStateError:
            raise SettingsError(f"Kafka at {broker} takes no login; leave out --kafka-sasl") from None
        except ssl.SSLCertVerificationError as error:
            why = f"{error.verify_message.rstrip('.')}; see --kafka-ca-file"
            raise SettingsError(f"the certificate of Kafka at {broker} is not trusted: {why}") from None
        except ConnectionRefusedError:
            raise KafkaAwayError(f"Kafka at {broker} cannot be reached: the connection is refused") from None
        except (errors.KafkaError, ssl.SSLError, ConnectionError, TimeoutError):
            hint = "it may be down, or need other --kafka-tls or --kafka-sasl settings"
            raise KafkaAwayError(f"Kafka at {broker} hung up or did not answer; {hint}") from None
        except OSError as error:
            raise KafkaAwayError(f"Kafka at {broker} cannot be reached: {error.strerror or error}") from None


async def acknowledged(sent: "list[asyncio.Future[Any]]") -> list[Any]:
    """The results of `send`. Every failure is collected, so that none is logged later as forgotten."""
    results = await asyncio.gather(*sent, return_exceptions=True)
    for result in results:
        if isinstance(result, BaseException):
            raise result
    return results


async def _briefly(closing: Coroutine[Any, Any, object]) -> bool:
    """Returns whether it ended well. It gets its own task, as aiokafka may leak a CancelledError here."""
    task = asyncio.create_task(closing)
    try:
        await asyncio.wait([task], timeout=_CLOSE_S)
    finally:
        task.cancel()
    return task.done() and not task.cancelled() and task.exception() is None


async def _abandon_consumer(consumer: AIOKafkaConsumer) -> None:
    """A heartbeat that was left running would keep a dead member in the group."""
    for name in ("_coordination_task", "_heartbeat_task", "_commit_refresh_task"):
        if (task := getattr(consumer._coordinator, name, None)) is not None:
            task.cancel()
    if consumer._fetcher is not None:
        await _briefly(consumer._fetcher.close())
    await _briefly(consumer._client.close())


async def _abandon_producer(producer: AIOKafkaProducer) -> None:
    """aiokafka has no public way to stop retrying (its issue 1101)."""
    producer._message_accumulator.fail_all(errors.ProducerClosed())
    if (sender := producer._sender.sender_task) is not None:
        # The first cancellation only makes it wait for its requests.
        for _ in range(2):
            sender.cancel()
            await asyncio.wait([sender], timeout=0.05)
        with suppress(asyncio.CancelledError, asyncio.InvalidStateError):
            sender.exception()
    await _briefly(producer.client.close())


def _tls_context(params: KafkaParams) -> ssl.SSLContext | None:
    files = [path for path in (params.kafka_ca_file, params.kafka_cert_file, params.kafka_key_file) if path]
    if not (params.kafka_tls or files):
        return None
    for path in files:
        if not path.is_file():
            raise SettingsError(f"{path}: there is no such file")
    try:
        context = ssl.create_default_context(cafile=params.kafka_ca_file)
        if params.kafka_cert_file is not None:
            context.load_cert_chain(params.kafka_cert_file, params.kafka_key_file, password="")
    except ssl.SSLError:
        names = ", ".join(map(str, files))
        raise SettingsError(f"{names}: TLS needs certificates and an unencrypted key in PEM form") from None
    return context
