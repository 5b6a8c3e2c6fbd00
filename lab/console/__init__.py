"""The operator's page: a third front on the runner. See docs/console.md."""
