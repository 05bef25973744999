"""Serves both versions of gRPC's reflection. They differ only in name, and grpcio has only v1alpha."""

from collections.abc import Sequence
from typing import Any

import grpc
from google.protobuf.descriptor_pb2 import FileDescriptorProto
from google.protobuf.descriptor_pool import DescriptorPool
from google.protobuf.text_format import MessageToString, Parse
from grpc_reflection.v1alpha import reflection, reflection_pb2

VERSIONS = ("grpc.reflection.v1.ServerReflection", reflection.SERVICE_NAME)


def add_reflection(server: grpc.aio.Server, services: Sequence[Any]) -> None:
    """`services` are the descriptors of the server's other services."""
    pool = DescriptorPool()
    for file in (*(service.file for service in services), reflection_pb2.DESCRIPTOR):
        _add_with_imports(pool, file)
    alpha = MessageToString(FileDescriptorProto.FromString(reflection_pb2.DESCRIPTOR.serialized_pb))
    pool.Add(Parse(alpha.replace("v1alpha", "v1"), FileDescriptorProto()))
    names = [*(service.full_name for service in services), *VERSIONS]
    handler = grpc.stream_stream_rpc_method_handler(
        reflection.aio.ReflectionServicer(names, pool=pool).ServerReflectionInfo,
        reflection_pb2.ServerReflectionRequest.FromString,
        reflection_pb2.ServerReflectionResponse.SerializeToString,
    )
    methods = {"ServerReflectionInfo": handler}
    server.add_generic_rpc_handlers(
        [grpc.method_handlers_generic_handler(name, methods) for name in VERSIONS]
    )


def _add_with_imports(pool: Any, file: Any) -> None:
    for imported in file.dependencies:
        _add_with_imports(pool, imported)
    pool.AddSerializedFile(file.serialized_pb)
