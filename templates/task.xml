<?xml version="1.0" encoding="UTF-16"?>
<Task version="1.2" xmlns="http://schemas.microsoft.com/windows/2004/02/mit/task">
  <RegistrationInfo>
    <Description>asphalt-batch: {{ "takes in the inbox" if job == "inbox" else "publishes each month once it is due" }}, in {{ folder }}</Description>
  </RegistrationInfo>
  <Triggers>
    <CalendarTrigger>
      <StartBoundary>{{ start }}</StartBoundary>
{% if job == "inbox" %}
      <Repetition>
        <Interval>PT{{ minutes }}M</Interval>
        <Duration>P1D</Duration>
      </Repetition>
{% elif hours_left %}
      <Repetition>
        <Interval>PT1H</Interval>
        <Duration>PT{{ hours_left }}H30M</Duration>
      </Repetition>
{% endif %}
      <ScheduleByDay>
        <DaysInterval>1</DaysInterval>
      </ScheduleByDay>
    </CalendarTrigger>
  </Triggers>
  <Principals>
    <Principal id="Author">
      <LogonType>InteractiveToken</LogonType>
      <RunLevel>LeastPrivilege</RunLevel>
    </Principal>
  </Principals>
  <Settings>
    <MultipleInstancesPolicy>IgnoreNew</MultipleInstancesPolicy>
    <DisallowStartIfOnBatteries>false</DisallowStartIfOnBatteries>
    <StopIfGoingOnBatteries>false</StopIfGoingOnBatteries>
    <StartWhenAvailable>true</StartWhenAvailable>
    <ExecutionTimeLimit>PT2H</ExecutionTimeLimit>
  </Settings>
  <Actions Context="Author">
    <Exec>
      <Command>{{ program }}</Command>
      <Arguments>{{ arguments }}</Arguments>
    </Exec>
  </Actions>
</Task>
