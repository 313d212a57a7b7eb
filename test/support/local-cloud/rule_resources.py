"""Checks calls on a rule of the default bus against `rule/NAME`, as AWS does. MiniStack checks them against `rule/default/NAME`."""
from ministack.core import iam_actions


def name_rule_resources():
    extract = iam_actions.extract_resource_arn

    def resource_arn(service, *rest):
        found = extract(service, *rest)
        return found.replace(":rule/default/", ":rule/") if service == "events" else found

    iam_actions.extract_resource_arn = resource_arn
