from django.apps import AppConfig
from django.db.models.signals import post_migrate, pre_migrate


class IndicesConfig(AppConfig):
    name = "indices"

    def ready(self) -> None:
        from indices.append_only import drop_triggers, install_triggers

        pre_migrate.connect(drop_triggers, sender=self)
        post_migrate.connect(install_triggers, sender=self)
