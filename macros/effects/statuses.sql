{# The reasons to take care, in the order in which they are reported. docs/reference/results.md explains each. #}
{% macro _statuses() %}
  {{ return([
    'unclear_arms', 'missing_arm', 'uneven_loss', 'uneven_before', 'capped', 'out_of_range', 'too_few', 'coarse_bins',
    'tied'
  ]) }}
{% endmacro %}

{# Under these, the arms may differ for another reason than the treatment, so no interval proves anything. #}
{% macro _statuses_of_bias() %}
  {{ return(['changed_split', 'unclear_arms', 'uneven_loss', 'uneven_before', 'capped']) }}
{% endmacro %}

{% macro _statuses_without_proof() %}{{ return(qte_sql._statuses_of_bias() + ['too_few']) }}{% endmacro %}

{% macro _has_status(statuses) %}status in ('{{ statuses | join("', '") }}'){% endmacro %}
