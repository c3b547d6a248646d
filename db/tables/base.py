"""What all tables share. Times are whole nanoseconds since 1970 in UTC, in both databases."""

from typing import Annotated, Any, ClassVar

from sqlalchemy import (
    JSON,
    BigInteger,
    Double,
    ForeignKey,
    Integer,
    LargeBinary,
    MetaData,
    Text,
)
from sqlalchemy.orm import DeclarativeBase, mapped_column

# SQLite numbers rows by itself only in a column that is declared INTEGER.
ROW_NUMBER = BigInteger().with_variant(Integer(), "sqlite")
Id = Annotated[int, mapped_column(ROW_NUMBER, primary_key=True)]
StructureId = Annotated[str, mapped_column(ForeignKey("structures.id"))]
SourceId = Annotated[int, mapped_column(ForeignKey("sources.id"))]
FileId = Annotated[int, mapped_column(ForeignKey("files.id"), index=True)]


class Base(DeclarativeBase):
    metadata = MetaData(
        naming_convention={
            "ix": "ix_%(table_name)s_%(column_0_N_name)s",
            "uq": "uq_%(table_name)s_%(column_0_N_name)s",
            "fk": "fk_%(table_name)s_%(column_0_name)s",
            "pk": "pk_%(table_name)s",
        }
    )
    type_annotation_map: ClassVar = {
        int: BigInteger,
        float: Double,
        str: Text,
        bytes: LargeBinary,
        dict[str, Any]: JSON,
        list[Any]: JSON,
    }
