{# Which arm is the control. qte_sql/_results/control.py does the same in Python. #}

{# Conventional labels, in lower case. The `short` ones are also given to treatments that stand beside a "control". #}
{% macro _control_names() %}
  {{ return({
    'words': ['ctrl', 'baseline', 'holdout', 'placebo', 'champion', 'original', 'old', 'off', 'false', 'no'],
    'short': ['a', '0', '0.0']
  }) }}
{% endmacro %}

{% macro _control_preference(label, named) -%}
case
    {%- if named %}
    when {{ label }} = {{ named }} then 0
    when {{ label }} in ({{ named }} || '.0', trim({{ named }})) then 1
    when lower({{ label }}) = lower({{ named }}) and lower({{ label }}) in ('true', 'false') then 1
    {%- endif %}
    when lower({{ label }}) = 'control' then 2
    when lower({{ label }}) in ('{{ qte_sql._control_names().words | join("', '") }}') then 3
    when {{ qte_sql._has_pattern('lower(' ~ label ~ ')', '^control[ _-].*$') }} then 3
    when lower({{ label }}) in ('{{ qte_sql._control_names().short | join("', '") }}') then 4
    -- Such a label may be the control or the name of a feature, so it only raises a doubt
    when lower({{ label }}) like '%control%' then 5
    else 6
end
{%- endmacro %}

{# What two spellings of one arm have in common. #}
{% macro _folded_label(label) -%}
case when {{ qte_sql._has_pattern('trim(' ~ label ~ ')', '^-?[0-9]+$') }} then trim({{ label }}) || '.0'
    else lower(trim({{ label }})) end
{%- endmacro %}

{% macro _unknown_control() %}
  {{ return('the labels do not tell which arm is the control; name it with control. The arms are ') }}
{% endmacro %}

{% macro _twin_arms() %}
  {{ return(' look like two spellings of one arm; spell it one way, or give the two clearly different names') }}
{% endmacro %}

{#
  The rows of a relation, each with its arm's `place` among the `arms`. The first is the control if there `has_control`.
  The arms `are_unclear` if none was `named` and their labels do not tell, or if two of them are `twins`.

  With `within`, each value of those keys has its own arms and control, and bad ones are no error.
#}
{% macro _with_control(relation, inference, within) -%}
{%- set everywhere = qte_sql._per(within) -%}
{%- set label, no_name = qte_sql._text('arm'), qte_sql._text('null') -%}
{%- set named = none if inference.control == no_name else qte_sql._text(inference.control) -%}
with
-- The control is the arm that was named, or else the one whose label is most like that of a control
arm_labels as (
    select
        given.*, {{ label }} as label, {{ named or no_name }} as named,
        {{ label if inference.get('keeps_case') else qte_sql._folded_label(label) | indent(8) }} as folded,
        {{ qte_sql._control_preference(label, named) | indent(8) }} as preference
    from {{ '' if within else qte_sql._one_row() ~ ' left join ' }}{{ relation }}
        as given{{ '' if within else ' on true' }}
),
arm_places as (
    select
        *,
        case when arm is null then 0 else dense_rank() over ({{ everywhere }} order by preference, arm nulls last) end
            as place,
        min(label) over ({{ qte_sql._per(within + ['folded']) }}) as first_spelling
    from arm_labels
),
-- Two arms are twins if their labels look like two spellings of one
arm_lists as (
    select
        *,
        {%- for place in range(1, qte_sql._arms_listed() + 1) if not within %}
        max(case when place = {{ place }} then label end) over () as label_{{ place }},
        {%- endfor %}
        max(place) over ({{ everywhere }}) as arms,
        min(preference) over ({{ everywhere }}) as best,
        min(case when place = 2 then preference end) over ({{ everywhere }}) as second_best,
        max(case when label <> first_spelling then '"' || first_spelling || '" and "' || label || '"' end)
            over ({{ everywhere }}) as twins
    from arm_places
),
arm_doubts as (
    select
        *,
        twins is not null or not (
            named is not null or arms < 2 or (best < 5 and second_best = 6) or (best = 2 and second_best > 3)
        ) as are_unclear
    from arm_lists
)
select *, not are_unclear and (named is null or best < 2) as has_control
from arm_doubts{{ '' if within else '\nwhere ' ~ qte_sql._ensure_clear_arms(named) }}
{%- endmacro %}

{% macro _arms_listed() %}{{ return(6) }}{% endmacro %}

{# An engine may test these in any order, so at most one of the last three fails. #}
{% macro _ensure_clear_arms(named) -%}
{%- set labels = ['label_1'] -%}
{%- for place in range(2, qte_sql._arms_listed() + 1) %}
  {%- do labels.append("coalesce(', ' || label_" ~ place ~ ", '')") %}
{%- endfor -%}
{%- do labels.append("case when arms > " ~ qte_sql._arms_listed() ~ " then ' and others' else '' end") -%}
{{ qte_sql._ensure('arms > 0', ["'there are no rows with an arm to analyze'"]) }}
    and {{ qte_sql._ensure_few_strata('arms') | indent(4) }}
    and {{ qte_sql._ensure('arms <> 1', ["'there is only one arm, \"'", 'label_1',
        "'\"; an effect needs two'"]) | indent(4) }}
    and {{ qte_sql._ensure('twins is null',
        ["'the arms '", 'twins', qte_sql._string(qte_sql._twin_arms())]) | indent(4) }}
    and {{ qte_sql._ensure('twins is not null or not are_unclear',
        [qte_sql._string(qte_sql._unknown_control())] + labels) | indent(4) }}
    {%- if named %}
    and {{ qte_sql._ensure('arms < 2 or are_unclear or named is null or best < 2', [
        "'control \"'", 'named', "'\" is not an arm; the arms are '"
    ] + labels) | indent(4) }}
    {%- endif %}
{%- endmacro %}
