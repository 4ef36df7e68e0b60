"""The fields that link the rows of a river network."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from .. import parameters as p
from ..parameters import Definition

if TYPE_CHECKING:
    from ..settings import Settings


@dataclass(frozen=True)
class LinkInputs:
    """A downstream id, or else two nodes and what marks the main branch. An empty text stands for none."""

    next_down_field: str = ""
    from_node_field: str = ""
    to_node_field: str = ""
    main_branch_field: str = ""

    @staticmethod
    def declare_nodes(of: str, prefix: str = "") -> list[Definition]:
        """The other way than NEXT_DOWN, for the layer `of`."""
        main_branch = "It is highest on the main branch. NHDPlus's field 'Divergence' is found by itself."
        return [
            p.field(f"{prefix}FROM_NODE", "From-node, in place of a downstream id", of=of),
            p.field(f"{prefix}TO_NODE", "To-node", of=of),
            p.field(f"{prefix}MAIN_BRANCH", "Field that marks the main branch at a divergence", main_branch, of=of),
        ]

    @classmethod
    def read(cls, settings: Settings, prefix: str = "") -> LinkInputs:
        return cls(
            next_down_field=settings.text(f"{prefix}NEXT_DOWN"),
            from_node_field=settings.text(f"{prefix}FROM_NODE"),
            to_node_field=settings.text(f"{prefix}TO_NODE"),
            main_branch_field=settings.text(f"{prefix}MAIN_BRANCH"),
        )

    @property
    def are_given(self) -> bool:
        """Whether the user has named any link."""
        return bool(self.next_down_field or self.from_node_field or self.to_node_field)
