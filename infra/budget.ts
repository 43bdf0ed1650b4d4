import { aws_budgets as budgets, aws_iam as iam, Stack, type aws_sns as sns } from 'aws-cdk-lib';
import type { Construct } from 'constructs';

const WARNINGS = [
  { notificationType: 'ACTUAL', threshold: 50 },
  { notificationType: 'ACTUAL', threshold: 100 },
  { notificationType: 'FORECASTED', threshold: 100 },
];

/**
 * Warns as the month's bill nears `dollars`. It watches the whole account, because AWS splits a bill by stack only
 * after a tag has been activated by hand.
 */
export function watchBudget(scope: Construct, dollars: number, topic: sns.ITopic): void {
  const { policyDependable } = topic.addToResourcePolicy(
    new iam.PolicyStatement({
      principals: [new iam.ServicePrincipal('budgets.amazonaws.com')],
      actions: ['sns:Publish'],
      resources: [topic.topicArn],
      conditions: { StringEquals: { 'aws:SourceAccount': Stack.of(scope).account } },
    }),
  );
  const budget = new budgets.CfnBudget(scope, 'Budget', {
    budget: { budgetType: 'COST', timeUnit: 'MONTHLY', budgetLimit: { amount: dollars, unit: 'USD' } },
    notificationsWithSubscribers: WARNINGS.map((warning) => ({
      notification: { ...warning, comparisonOperator: 'GREATER_THAN', thresholdType: 'PERCENTAGE' },
      subscribers: [{ subscriptionType: 'SNS', address: topic.topicArn }],
    })),
  });
  if (policyDependable) budget.node.addDependency(policyDependable);
}
