{#
  The ledger has one entry for each release, with its data set's totals after it. Entries are numbered,
  so two charges that read the same totals collide on the primary key, and one of them fails.
#}

{% macro _ledger_columns() %}
  {% set text, number = qte_sql._type_of('text'), qte_sql._type_of('double') %}
  {{ return({
    'dataset': text, 'entry': 'integer', 'release': text, 'released_at': qte_sql._type_of('timestamp'),
    'epsilon': number, 'rho': number,
    'protects': text, 'neighbours': text, 'spent': number, 'budget': number, 'delta': number, 'settings': text,
    'format_version': 'integer'
  }) }}
{% endmacro %}

{% macro _create_ledger(ledger) -%}
create table if not exists {{ ledger }} (
    {%- for name, type in qte_sql._ledger_columns().items() %}{{ ',' if not loop.first }}
    {{ name }} {{ type }}
    {%- endfor %}
    {{- ',\n    primary key (dataset, entry)' if qte_sql._can('keys') }}
){{ qte_sql._table_format() }}
{%- endmacro %}

{% macro _account(release, dataset, budget, delta, settings=none) %}
  {% do qte_sql._check({'dataset': dataset, 'delta': delta, 'budget': budget}) %}
  {{ return({
    'release': qte_sql._label(release),
    'dataset': qte_sql._label(dataset),
    'budget': qte_sql._double('null') if budget is none else qte_sql._number(budget),
    'delta': qte_sql._double('null') if delta is none else qte_sql._number(delta),
    'settings': qte_sql._text('null') if settings is none else qte_sql._label(settings)
  }) }}
{% endmacro %}

{#
  The epsilon of rho-zCDP at a delta (Canonne, Kamath and Steinke 2020). It holds at any order 1 + b above 1. The best has
  rho b^2 = ln(1 / delta) - ln(1 + b), and one step from the usual choice comes close.
#}
{% macro _as_epsilon(rho) -%}
{%- set b = 'sqrt(greatest(ln(1 / delta) - ln(1 + sqrt(ln(1 / delta) / ' ~ rho ~ ')), ln(1 / delta) / 4) / ' ~ rho ~ ')' -%}
greatest((1 + {{ b }}) * {{ rho }} + (ln(1 / delta) - ln(1 + {{ b }})) / {{ b }} - ln(1 + 1 / {{ b }}), 0)
{%- endmacro %}

{# The next entry for the noised rows in `drawn`, and its `refusal` if it may not be made. #}
{% macro _proposed_entry(drawn, ledger, account) -%}
{%- set named = "'data set \"' || dataset || '\"'" -%}
with qte__cost as (
    select
        count(*) as kinds, max(epsilon) as epsilon, max(rho) as rho, max(protects) as protects, max(neighbours) as neighbours
    from (select distinct epsilon, rho, protects, neighbours from {{ drawn }}) as stated
),
qte__past as (
    select
        coalesce(max(entry), 0) as entries,
        coalesce(sum(epsilon), 0) as past_epsilon,
        coalesce(sum(rho), 0) as past_rho,
        coalesce(sum(epsilon * epsilon / 2), 0) as past_epsilon_as_rho,
        coalesce(max(spent), 0) as past_spent,
        max({{ qte_sql._protected_kind('protects') }}) as past_protects,
        max(named_unit) as past_unit,
        count(case when named_unit = stated_protects then 1 end) as past_alike,
        {%- for name in ['neighbours', 'budget', 'delta', 'format_version'] %}
        max({{ name }}) as past_{{ name }}{{ ',' if not loop.last }}
        {%- endfor %}
    from (select *, {{ qte_sql._named_unit() | indent(4) }} as named_unit from {{ ledger }} where dataset = {{ account.dataset }}) as charged
    cross join (select protects as stated_protects from qte__cost) as proposed
),
totals as (
    select
        *,
        {{ account.dataset }} as dataset,
        coalesce({{ account.budget }}, past_budget) as budget,
        coalesce({{ account.delta }}, past_delta, {{ qte_sql._number(qte_sql._options().delta.fallback) }}) as delta,
        past_epsilon + coalesce(epsilon, 0) as all_epsilon,
        past_rho + coalesce(rho, 0) as all_rho,
        past_rho + past_epsilon_as_rho + coalesce(rho, epsilon * epsilon / 2) as all_as_rho
    from qte__cost cross join qte__past
),
priced as (
    -- Pure epsilons add up. Beside a rho, they may also count as the rho that they imply.
    select
        *,
        case when all_rho = 0 then all_epsilon
            else least(all_epsilon + {{ qte_sql._as_epsilon('all_rho') }}, {{ qte_sql._as_epsilon('all_as_rho') }})
        end as spent
    from totals
)
select
    *,
    cast(entries + 1 as integer) as entry,
    {{ account.release }} as release,
    cast(current_timestamp as {{ qte_sql._type_of('timestamp') }}) as released_at,
    {{ account.settings }} as settings,
    {{ qte_sql._format_version() }} as format_version,
    case
        when past_format_version > {{ qte_sql._format_version() }} then {{ qte_sql._concat([
            "'the ledger has format version '", 'past_format_version',
            "', which this release cannot read; upgrade qte-sql'"
        ]) }}
        when kinds <> 1 or coalesce(epsilon, rho) is null then 'only the rows of one noised release can be charged'
        when budget is null then {{ qte_sql._concat([named, "' has no budget yet; give one with its first release'"]) }}
        when budget <> past_budget or delta <> past_delta then {{ qte_sql._concat([
            named, "' has a budget of '", qte_sql._in_digits('past_budget'), "' at delta '",
            qte_sql._in_digits('past_delta'), "', which only an edit of the ledger can change'"
        ]) }}
        when {{ qte_sql._protected_kind('protects') }} <> past_protects or neighbours <> past_neighbours
        then {{ qte_sql._concat([
            "'the releases of '", named, "' protect a '", 'past_protects', "' under '", 'past_neighbours',
            "', and this one a '", 'protects', "' under '", 'neighbours',
            "'; their costs do not add up to a guarantee'"
        ]) }}
        when protects like 'unit %' and past_unit is not null and past_alike = 0 then {{ qte_sql._concat([
            "'the releases of '", named, "' protect a '", 'past_unit', "', and this one a '", 'protects',
            "'; their costs do not add up to a guarantee. If both columns hold the same ids, give them one name'"
        ]) }}
        when spent > budget * 1.000000001 then {{ qte_sql._concat([
            "'this release would bring '", named, "' to epsilon '", qte_sql._in_digits(qte_sql._rounded('spent')),
            "', over its budget of '", qte_sql._in_digits('budget'), "', of which '",
            qte_sql._in_digits(qte_sql._rounded('past_spent')), "' is spent; nothing was released'"
        ]) }}
    end as refusal
from priced
{%- endmacro %}

{% macro _rounded(amount) %}round({{ amount }} * 1000000) / 1000000{% endmacro %}

{% macro _charge_query(drawn, ledger, account, holds='true') -%}
select {{ qte_sql._ledger_columns() | join(', ') }}
from {{ qte_sql._nested(qte_sql._proposed_entry(drawn, ledger, account)) }} as proposed
where {{ holds }} and {{ qte_sql._ensure('refusal is null', ['refusal']) }}
{%- endmacro %}

{# The entries for a release of this name, newest first. #}
{% macro _entries_of(ledger, release) -%}
select dataset, settings, {{ qte_sql._text('released_at') }} as made
from {{ ledger }}
where lower(release) = lower({{ qte_sql._label(release) }})
order by released_at desc
{%- endmacro %}

{% macro _totals_of(ledger, dataset) -%}
select max(spent) as spent, max(budget) as budget from {{ ledger }} where dataset = {{ qte_sql._label(dataset) }}
{%- endmacro %}
