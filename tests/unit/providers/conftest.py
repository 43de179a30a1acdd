from tests.unit.lab.conftest import plan_of

__all__ = ["plan_of"]
