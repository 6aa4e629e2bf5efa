"""Clients that log in, keep to deadlines and can be closed. Left alone, aiokafka waits out any outage."""

import asyncio
import ssl
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager
from typing import Any

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, errors
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.conn import AIOKafkaConnection, create_conn
from aiokafka.protocol.metadata import MetadataRequest

from rtue_engine.errors import RtueError

from ..config.sections import KafkaParams, split_address
from ..errors import ServiceError, SettingsError
from ..wire.limits import MAX_MESSAGE_BYTES, MIB
from .internals import abandon_consumer, abandon_producer, briefly

# A broker takes 1 MiB unless told otherwise, framing included.
RECORD_BYTES = 900_000
INPUT_RECORD_BYTES = MAX_MESSAGE_BYTES + MIB
# What a batch of one record takes beside the record's value.
_FRAMING_BYTES = 2048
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


class TooLargeError(KafkaAwayError):
    """A record is larger than its topic takes."""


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
        self.has_worked = False
        """Settings that have once worked are not at fault. A refusal is then taken for a passing one."""
        self.limits: dict[str, int] = {}
        """The `max.message.bytes` of each topic."""

    @property
    def record_bytes(self) -> int:
        """The most that goes into one batch, and into each piece of the state."""
        return max(1024, min([RECORD_BYTES, *(limit - _FRAMING_BYTES for limit in self.limits.values())]))

    def refusal(self, reason: str) -> Exception:
        return KafkaAwayError(reason) if self.has_worked else SettingsError(reason)

    def too_large(self, sizes: Mapping[str, int]) -> TooLargeError:
        """`sizes` has the largest record that was written to each topic."""
        topic = max(sizes, key=lambda topic: sizes[topic] / self.limits.get(topic, RECORD_BYTES))
        self.limits.clear()  # One has been lowered, or is about to be raised. They are read again.
        wanted = max(MIB, sizes[topic] + _FRAMING_BYTES)
        return TooLargeError(
            f"the topic {topic} would not take a record of {sizes[topic]:,} bytes; run kafka-configs.sh "
            f"--alter --topic {topic} --add-config max.message.bytes={wanted}"
        )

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
            raise self.refusal(f"Kafka refused access while {doing}: {error!r}") from error
        except errors.MessageSizeTooLargeError as error:
            raise TooLargeError(f"a record exceeded its topic's max.message.bytes while {doing}") from error
        except errors.InvalidSessionTimeoutError as error:
            raise SettingsError(
                "Kafka does not allow this --kafka-session-s; its usual least is 6"
            ) from error
        except (errors.KafkaError, OSError) as error:
            raise KafkaAwayError(f"Kafka failed while {doing}: {error!r}") from error

    async def check_login(self) -> None:
        """aiokafka's clients say only "unable to bootstrap", whatever the cause. This finds the cause."""
        (await self.open_link()).close()

    async def open_link(self) -> AIOKafkaConnection:
        """To the first broker that answers."""
        fault = KafkaAwayError("no broker is given")
        for broker in self.params.brokers:
            try:
                # The file may have been given a new password.
                self._options["sasl_plain_password"] = self.params.password()
                return await self._log_in(broker)
            except KafkaAwayError as error:
                fault = error
            except RtueError as error:
                raise self.refusal(str(error)) from None
        raise fault

    @asynccontextmanager
    async def admin(self) -> AsyncIterator[AIOKafkaAdminClient]:
        admin = AIOKafkaAdminClient(bootstrap_servers=self.params.brokers, **self._options)
        try:
            async with self.deadline("connecting"):
                await admin.start()
            yield admin
        finally:
            await briefly(admin.close())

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
            if not await briefly(consumer.stop()):
                await abandon_consumer(consumer)

    @asynccontextmanager
    async def producer(self, **options: Any) -> AsyncIterator[AIOKafkaProducer]:
        """What has not been acknowledged when the block ends may be dropped."""
        compression = self.params.kafka_compression
        usual = {
            "acks": "all",
            "compression_type": None if compression == "none" else compression,
            "max_batch_size": self.record_bytes,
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
            if not await briefly(producer.stop()):
                await abandon_producer(producer)

    async def _log_in(self, broker: str) -> AIOKafkaConnection:
        try:
            async with asyncio.timeout(self.params.kafka_timeout_s):
                connection = await create_conn(*split_address("kafka", broker), **self._options)
                try:
                    await connection.send(MetadataRequest([]))
                except BaseException:
                    connection.close()
                    raise
                return connection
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
