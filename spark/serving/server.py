"""The loop that answers requests."""

import re
import traceback
from concurrent.futures import ThreadPoolExecutor

from pyspark.sql import SparkSession

from translation.datatypes import Untranslatable

from .session import Session
from .transport import Message, Transport, allow_deep_sql

_OPERATIONS = {"describe", "query", "expose", "materialize", "write", "export", "close"}
_SESSIONS_AT_ONCE = 8


def _failure(error: Exception) -> Message:
    if isinstance(error, Untranslatable):
        return {"kind": "untranslatable", "message": str(error)}
    cause = getattr(error, "java_exception", None)
    while cause is not None and cause.getCause() is not None:
        cause = cause.getCause()
    text = str(error) if cause is None else cause.toString()
    exhausted = re.search("OutOfMemoryError|UNABLE_TO_ACQUIRE_MEMORY|No space left on device", text)
    # What follows quotes translated SQL, or advises settings that would change its meaning.
    message = re.split(r" SQLSTATE: |\n| If necessary set | Use [`']try_", text.strip())[0]
    return {
        "kind": "exhausted" if exhausted else "failed",
        "message": re.sub(r"^(?:[\w.]+: )?\[[A-Z_.]+\] ", "", message) or type(error).__name__,
        "trace": "".join(traceback.format_exception(error))[:20_000],
    }


def serve(spark: SparkSession, transport: Transport, scratch: str) -> None:
    """Answers until the requests end. Those of one session must come one at a time. Files go under `scratch`."""
    sessions: dict[int, Session] = {}

    def answer(request: Message) -> object:
        number, operation = request["session"], request["op"]
        if operation not in _OPERATIONS:
            raise ValueError(f"There is no request {operation}")
        if number not in sessions:
            sessions[number] = Session(spark, f"{scratch}/session-{number}")
        session = sessions.pop(number) if operation == "close" else sessions[number]
        for files in request.get("read", []):
            session.read(files)
        return getattr(session, operation)(request)

    def handle(request: Message) -> None:
        try:
            transport.reply({"id": request["id"], "result": answer(request)})
        except Exception as error:
            # Describing an error asks the JVM, which may be what has failed.
            failure: Message = {"kind": "failed", "message": type(error).__name__}
            try:
                failure = _failure(error)
            finally:
                transport.reply({"id": request["id"], "error": failure})

    allow_deep_sql()
    pool = ThreadPoolExecutor(_SESSIONS_AT_ONCE)
    for request in transport.requests():
        pool.submit(handle, request)
    pool.shutdown(wait=False, cancel_futures=True)
