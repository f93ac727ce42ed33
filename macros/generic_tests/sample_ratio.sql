{#
  Fails for each experiment whose units are split less like the plan than chance allows, by Pearson's test.
  An arm that the plan does not have always fails, and so does a table with no units, but for `dbt build --empty`.
#}
{% test sample_ratio(model, unit, arm, split='even', experiment=none, alpha=0.001) %}
{%- do qte_sql._require_ability('core') -%}
{%- set shares = qte_sql._checked_split(split) -%}
{%- do qte_sql._require(qte_sql._are_numbers([alpha], 0, 1), 'alpha', alpha) -%}
with qte__arm_sizes as (
    select experiment, arm, {{ qte_sql._double('count(distinct unit)') }} as units
    from (
        select
            {{ "'all'" if experiment is none else qte_sql._text(qte_sql._checked_column('experiment', experiment)) }} as experiment,
            {{ qte_sql._text(qte_sql._arm(qte_sql._checked_column('arm', arm))) }} as arm,
            {{ qte_sql._arm(qte_sql._checked_column('unit', unit)) }} as unit
        from {{ model }}
    ) as assigned
    where experiment is not null and arm is not null and unit is not null
    group by experiment, arm
),
planned as (
    select *, {% if shares is none %}{{ qte_sql._double(1) }} / count(*) over (partition by experiment){% else %}case
        {%- for label, share in shares.items() %}
        when arm in ({{ qte_sql._string(label) }}, {{ qte_sql._string(label ~ '.0') }}) then {{ qte_sql._number(share) }}
        {%- endfor %}
    end{% endif %} as share
    from qte__arm_sizes
),
tested as (
    -- In this form of the statistic, a planned arm with no units needs no row
    select
        experiment,
        sum(units) as units,
        count(*) - count(share) as unplanned_arms,
        {{ qte_sql._double('count(*)' if shares is none else shares | length) }} as arms,
        sqrt(greatest(sum(units * units / share) / sum(units) - sum(units), 0)) as chi
    from planned
    group by experiment
),
tails as (
    select
        experiment, units, arms, unplanned_arms,
        sum({{ qte_sql._chi_density('chi + node') }}) / sum({{ qte_sql._chi_density('node') }}) as p_value
    from tested
    cross join (select ({{ qte_sql._double('step') }} + 0.5) / 200 as node from {{ qte_sql._integers(0, 8000, 'step') }} as steps) as nodes
    group by experiment, units, arms, unplanned_arms
)
select tails.*
from {{ qte_sql._one_row() }}
left join tails on true
where {{ 'false' if flags.EMPTY else 'units is null' }} or unplanned_arms > 0 or arms < 2 or p_value < {{ qte_sql._number(alpha) }}
{% endtest %}

{# The density of chi on arms - 1 degrees of freedom, up to a factor. The midpoint rule to 40 serves 1,000 arms. #}
{% macro _chi_density(chi) -%}
{{ qte_sql._decay('(power(' ~ chi ~ ', 2) - arms) / 2 - (arms - 2) * ln((' ~ chi ~ ') / sqrt(arms))') }}
{%- endmacro %}

{# Each arm's planned share by its label as text, or none for an even split among the arms that are there. #}
{% macro _checked_split(split) %}
  {% if split is string and split == 'even' %}{{ return(none) }}{% endif %}
  {% do qte_sql._require(split is mapping and split | length > 1 and qte_sql._are_numbers(split.values() | list, 0), 'split', split) %}
  {% set shares = {} %}
  {% for label, weight in split.items() %}
    {% do shares.update({(label | string | lower if label is boolean else label | string): weight / split.values() | sum}) %}
  {% endfor %}
  {{ return(shares) }}
{% endmacro %}
