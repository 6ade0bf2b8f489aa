from django.apps import AppConfig


class ClientsConfig(AppConfig):
    name = "governance.clients"
    label = "clients"
