from django.contrib.auth.views import LoginView
from django.urls import reverse


class SignIn(LoginView):
    """The one sign-in page, for both clients and staff."""

    template_name = "site/sign_in.html"

    def get_default_redirect_url(self) -> str:
        return reverse("admin:index" if self.request.user.is_staff else "site:catalogue")
